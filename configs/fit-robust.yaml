# Fit of a peak within bounds, with a loss that resists outliers; needs no data
#
# The readings are made up: 4*exp(-((x - 5)/0.8)^2/2) + 0.3 + 0.1*z, rounded to three
# decimals, with z from NumPy's default_rng(2).standard_normal(41), and with spikes of
# 5, 3 and 6 added at x = 1.5, 5.75 and 8.5. See what the spikes do to plain least
# squares with --set observations.spectrum.loss=null.

parameters: {height: 2, centre: 4, width: 1.5, baseline: 0}

bounds:                         # the formula is never evaluated outside them
  lower: {height: 0, centre: 0, width: 0.1, baseline: 0}
  upper: {centre: 10}

observations:
  - name: spectrum
    columns:
      x: {from: 0, to: 10, step: 0.25}
      y: [0.319, 0.248, 0.259, 0.056, 0.480, 0.414, 5.268, 0.378, 0.332, 0.255, 0.428,
          0.346, 0.443, 0.586, 1.035, 1.470, 2.186, 2.817, 3.603, 4.020, 4.384, 4.128,
          3.623, 5.919, 2.030, 1.558, 1.195, 0.502, 0.303, 0.226, 0.414, 0.324, 0.411,
          0.373, 6.321, 0.328, 0.283, 0.387, 0.187, 0.258, 0.324]
    values: y
    operator: {formula: "height*exp(-((x - centre)/width)^2/2) + baseline"}
    covariance: {sigma: 0.1}
    loss: {cauchy: 2.5}         # departures beyond 2.5 sigma count for less and less
