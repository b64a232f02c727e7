# 4D-Var on Lorenz-96 over a window so long that undamped Gauss-Newton raises the cost
#
# The trust region rejects such steps and tries shorter ones, so the cost only falls.
# report.html shows them. A window this long has several minima, and the run finds one.

size: 40
model: {builtin: lorenz96, options: {forcing: 8, dt: 0.05}}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}

background:
  covariance: {sigma: 1}

observations:
  - name: network
    repeat_at: {from: 4, to: 32, step: 4}     # 1.6 time units
    covariance: {sigma: 1}

solver: {tolerance: 1e-4}
