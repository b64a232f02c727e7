# Cycled 4D-Var on Lorenz-96, with a hybrid B that a cycled ensemble feeds

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}
cycle: {count: 1100, window: 4, burn_in: 100}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

ensemble:
  members: 10
  inflation: 1.06
  localisation: {correlation: gaspari-cohn, length: 7, period: 40}    # for B too
  seed: 1

background:
  covariance:
    hybrid:
      - {weight: 0.02, sigma: 1}
      - {weight: 0.9, ensemble: cycled}     # the members of each cycle

observations:
  - name: network
    covariance: {sigma: 1}

solver: {tolerance: 1e-3}
