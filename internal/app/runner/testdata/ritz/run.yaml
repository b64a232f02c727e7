size: 40
model: {builtin: lorenz96}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}
background: {covariance: {sigma: 0.5, correlation: soar, length: 1}}
observations: [{repeat_at: [2, 4, 6, 8], covariance: {sigma: 0.3}}]
solver: {tolerance: 1e-10}
diagnostics: {signal_samples: 0}
