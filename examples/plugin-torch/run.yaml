# A 4D-Var twin experiment on the Kuramoto-Sivashinsky equation, with derivatives from PyTorch.
size: 32
model:
  # With Debian's packages, write /usr/bin/python3 if another Python comes first on the PATH.
  plugin: [python3, model.py]
  options: {length: 22, dt: 0.25}
twin: {seed: 1, truth: 0, perturbation: 0.1, spin_up: 400}
background:
  covariance: {sigma: 0.5}
observations:
  - name: network
    operator: {select: {from: 0, to: 30, step: 2}}
    repeat_at: {from: 0, to: 8, step: 2}
    covariance: {sigma: 0.1}
