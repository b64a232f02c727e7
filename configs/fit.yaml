# Fit of an exponential decay, with standard errors; needs no data
#
# The readings are made up: 5*exp(-0.4*t) + 1 + 0.05*z, rounded to three decimals,
# with z from NumPy's default_rng(1).standard_normal(25). To fit your own, replace
# the columns by "file: data.csv", a table whose header names t and y.

parameters: {amplitude: 1, rate: 1, offset: 0}    # where to start

observations:
  - name: decay
    columns:
      t: {from: 0, to: 12, step: 0.5}
      y: [6.017, 5.135, 4.368, 3.679, 3.292, 2.862, 2.479, 2.262, 2.028, 1.841, 1.678,
          1.581, 1.417, 1.363, 1.280, 1.279, 1.206, 1.152, 1.098, 1.099, 1.092, 1.061,
          1.126, 1.101, 0.906]
    values: y
    operator: {formula: "amplitude*exp(-rate*t) + offset"}
    # With no covariance, the size of the errors is estimated from the residuals.
