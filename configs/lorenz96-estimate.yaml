# The forcing of Lorenz-96, estimated with the state by 4D-Var; needs no data
#
# The truth has a forcing of 8, and the analysis starts from 6.

size: 40

model:
  builtin: lorenz96
  options: {forcing: 8, dt: 0.05}           # as the truth has them
  estimate: {forcing: {mean: 6, sigma: 2}}  # all that the analysis knows of the forcing

twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

background:
  covariance: {sigma: 0.6}

observations:
  - name: network
    operator:
      select: {from: 0, to: 38, step: 2}    # every other variable
    repeat_at: {from: 0, to: 8}
    covariance: {sigma: 0.3}
