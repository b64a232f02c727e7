size: 8
model: {builtin: lorenz96, error: {sigma: 0.1, correlation: soar, length: 1}}
twin: {seed: 3, truth: 8, perturbation: 1, spin_up: 100}
cycle: {count: 12, window: 4, advance: 2, burn_in: 2}
background: {covariance: {climatology: {multiple: 0.05, samples: 200}}}
observations:
  - {repeat_at: [3, 4], covariance: {sigma: 0.5, correlation: soar, length: 1, nugget: 0.3}, reject: 1.5, withhold: 0.25}
  - {values: [2, 500, 3, 1], step: [0, 5, 15, 99], operator: {select: 1}, covariance: {sigma: 5}, reject: 4}
solver: {tolerance: 1e-4}
