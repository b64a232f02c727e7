# Cycled 3D-Var on Lorenz-63, observed every 0.25 time units; a standard benchmark
#
# DAPPER records an analysis RMSE of 1.04 for this experiment.

model: {builtin: lorenz63, options: {dt: 0.01}}
cycle: {count: 1100, window: 0, advance: 25, burn_in: 100}
twin: {seed: 1, truth: [1.509, -1.531, 25.46], perturbation: 1, spin_up: 1000}

background:
  covariance:
    climatology: {multiple: 0.1, every: 10}

observations:
  - name: network
    covariance: {sigma: 1.4142135623730951}   # R = 2I

solver: {tolerance: 1e-3}
