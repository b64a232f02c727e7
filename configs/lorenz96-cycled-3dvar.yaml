# Cycled 3D-Var on Lorenz-96, observed at every step; a standard benchmark
#
# DAPPER records an analysis RMSE of 0.41 for this experiment.

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}

cycle:
  count: 1100                   # raise it, and go on with --resume
  window: 0                     # 3D-Var: each analysis is at one time...
  advance: 1                    # ...and is forecast one step on to the next
  burn_in: 100                  # cycles that the mean errors leave out

twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

background:
  covariance:                   # a multiple of that of the model's free run
    climatology: {multiple: 0.02, every: 4}

observations:
  - name: network               # every variable, drawn anew in each cycle
    covariance: {sigma: 1}

solver: {tolerance: 1e-3}
