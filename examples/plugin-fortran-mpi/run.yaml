# 4D-Var with a Fortran model on two MPI ranks, on data drawn from a known truth. Run `make` first.
size: 40
model:
  plugin: [mpirun, -n, 2, trustvar, plugin, serve, ./model.so]
  options: {forcing: 8, dt: 0.05}
twin: {seed: 1, truth: 8, perturbation: 0.01, spin_up: 500}
background:
  covariance: {sigma: 0.6}
observations:
  - name: network
    operator:
      select: {from: 0, to: 38, step: 2}
    repeat_at: {from: 0, to: 8}
    covariance: {sigma: 0.3}
