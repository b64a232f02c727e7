# The iterative ensemble Kalman smoother on Lorenz-63, observed every 0.25 time units
#
# DAPPER records an analysis RMSE of 0.31 for this experiment.

model: {builtin: lorenz63, options: {dt: 0.01}}
cycle: {count: 1100, window: 25, burn_in: 100}
twin: {seed: 1, truth: [1.509, -1.531, 25.46], perturbation: 1, spin_up: 1000}

ensemble: {members: 10, inflation: 1.02, seed: 1}

background:
  covariance: {sigma: 1}

observations:
  - name: network
    covariance: {sigma: 1.4142135623730951}   # R = 2I
