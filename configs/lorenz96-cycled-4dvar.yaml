# Cycled 4D-Var on Lorenz-96, in a window that slides by a quarter of its length
#
# DAPPER records an analysis RMSE of 0.37 for this experiment, and 0.46 with
#   --set cycle.window=4 --set background.covariance.weight=0.2

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}

cycle:
  count: 1100
  window: 16                    # model steps
  advance: 4                    # each cycle takes the observations of its newest 4 steps
  burn_in: 100

twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

background:
  covariance: {sigma: 1, weight: 0.02}    # 0.02 times the identity

observations:
  - name: network               # every variable, drawn at the end of each window
    covariance: {sigma: 1}

solver: {tolerance: 1e-3}
