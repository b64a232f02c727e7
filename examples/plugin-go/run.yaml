# 4D-Var with a model of your own: where did the pendulum start?
# The angles below are the model's from [2.0, -0.5], rounded to two decimals.
background:
  state: [1.5, 0]                     # the first guess: angle, angular velocity
  covariance: {sigma: 1}
model:
  plugin: [go, run, .]                # or [./plugin-go], after `go build`
  options: {dt: 0.1, damping: 0.2}
observations:
  - name: angles
    values: [1.63, 1.06, 0.34, -0.39, -0.95, -1.28, -1.34, -1.17]
    step: [5, 10, 15, 20, 25, 30, 35, 40]
    operator: {select: 0}
    covariance: {sigma: 0.01}
