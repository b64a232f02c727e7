# The iterative ensemble Kalman smoother on Lorenz-96, which calls no tangent or adjoint
#
# DAPPER records an analysis RMSE of 0.18 for this experiment. It records 0.31 with
#   --set cycle.window=16 --set cycle.advance=4 --set ensemble.members=20 --set ensemble.inflation=1.06
# and 0.46 with
#   --set cycle.window=12 --set ensemble.members=25 --set ensemble.inflation=1.2

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}
cycle: {count: 1100, window: 1, burn_in: 100}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

ensemble:
  members: 24
  inflation: 1.015              # on the anomalies, once a cycle
  seed: 1

background:
  covariance: {sigma: 0.1}      # of the first members; later ones are forecasts

observations:
  - name: network               # every variable, drawn at the end of each window
    covariance: {sigma: 1}
