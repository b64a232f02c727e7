# Weak-constraint 4D-Var on Lorenz-96, cycled with a biased model
#
# Compare the strong constraint, which takes the model to be perfect, with
#   --set model.error=null

size: 40
model:
  builtin: lorenz96
  options: {forcing: 6}         # too weak
  error: {sigma: 0.15}          # the covariance of what each step gets wrong

twin:
  model: {builtin: lorenz96, options: {forcing: 8}}   # runs the truth
  seed: 1
  truth: 8
  perturbation: 0.01
  spin_up: 500

cycle: {count: 30, window: 16, burn_in: 5}

background:
  covariance: {sigma: 0.4}

observations:
  - name: network
    repeat_at: {from: 2, to: 16, step: 2}   # steps of each window
    covariance: {sigma: 0.5}

solver: {tolerance: 1e-3}
