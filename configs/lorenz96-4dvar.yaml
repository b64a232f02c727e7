# 4D-Var twin experiment on Lorenz-96 with correlated observation errors; needs no data
#
# A twin experiment makes its own data from a known truth, so the analysis can be
# scored. Try another draw with --set twin.seed=2, or compare the inner work with
# --set solver.accuracy=full.

size: 40                        # variables in the state

model:                          # advances the state by one step, in a child process
  builtin: lorenz96
  options: {forcing: 8, dt: 0.05}

twin:
  seed: 1
  truth: 8                      # the model's unstable resting state...
  perturbation: 0.01            # ...nudged at random...
  spin_up: 500                  # ...and run until it is chaotic

background:                     # no state is given, so it is the truth plus a draw
  covariance: {sigma: 0.6}

observations:
  - name: network               # no values are given, so they are drawn as well
    operator:
      select: {from: 0, to: 38, step: 2}    # every other variable
    repeat_at: {from: 0, to: 8}             # at the start and after each of 8 steps
    covariance:
      sigma: 0.3
      correlation: soar         # between neighbours observed at the same step
      length: 2                 # in variables
      nugget: 0.2               # the share of the variance that is uncorrelated
      inverse: cg               # by inner solves, cut off at the accuracy needed
