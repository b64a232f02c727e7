# A localised ensemble filter on Lorenz-96, with only seven members
#
# DAPPER records an analysis RMSE of 0.22 for this experiment.

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}
cycle: {count: 1100, window: 0, advance: 1, burn_in: 100}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

ensemble:
  members: 7
  inflation: 1.04
  localisation: {correlation: gaspari-cohn, length: 7, period: 40}    # the variables are on a ring
  seed: 1

background:
  covariance: {sigma: 0.3}

observations:
  - name: network
    covariance: {sigma: 1}
