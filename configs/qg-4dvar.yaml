# 4D-Var twin experiment on a two-layer quasi-geostrophic channel, observing wind speed; needs no data
#
# Only the upper layer is observed, and only through its speed, which is nonlinear.
# The grid gives the channel positions for the covariance and for analysis.nc.

grid:
  level: [0, 1]                 # the upper layer, then the lower
  lat: {from: -57, to: 57, step: 6}
  lon: {from: 0, to: 351, step: 9}

model: {builtin: qg}

twin:
  seed: 1
  truth: 0                      # the unstable zonal flow...
  perturbation: 0.01            # ...nudged at random...
  spin_up: 1000                 # ...and run until it is turbulent

background:                     # no state is given, so it is the truth plus a draw
  covariance: {sigma: 0.5, correlation: soar, length: 2000}

observations:
  - name: speeds
    operator: {builtin: qg-wind-speed, options: {every: 2, layer: [0]}}
    repeat_at: [0, 5, 10, 15, 20]
    covariance: {sigma: 0.2}

solver: {tolerance: 1e-3}
