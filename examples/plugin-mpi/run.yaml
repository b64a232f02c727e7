# A 4D-Var twin experiment on Lorenz-96, with the model divided between two MPI ranks.
size: 40
model:
  # With Debian's packages, write /usr/bin/python3 if another Python comes first on the PATH.
  plugin: [mpirun, -n, 2, python3, model.py]
  options: {forcing: 8, dt: 0.05}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 100}
background:
  covariance: {sigma: 0.6}
observations:
  - name: network
    operator: {select: {from: 0, to: 38, step: 2}}
    repeat_at: {from: 0, to: 8}
    covariance: {sigma: 0.3}
