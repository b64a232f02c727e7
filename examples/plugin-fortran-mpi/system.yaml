# 4D-Var with a state that stays on two MPI ranks. Run `make` first.
system:
  plugin: [mpirun, -n, 2, trustvar, plugin, serve, ./system.so]
  options: {size: 40, steps: 4, spacing: 4, sigma: 0.6}
observations:
  - name: network
    covariance: {sigma: 0.3}
    # Made-up observations. Each line is one site, at the steps 0 to 4.
    values: [
      4.71, 6.65, 8.04, 9.55, 9.92,
      -1.10, -0.84, -0.04, 0.20, 0.73,
      5.50, 6.78, 7.26, 8.19, 8.57,
      -1.84, -1.52, -1.28, -0.29, -0.41,
      5.59, 6.95, 7.73, 8.51, 9.16,
      -1.59, -1.50, -0.86, -0.03, 0.35,
      4.48, 5.59, 6.16, 6.55, 6.65,
      -1.89, -1.26, -0.55, -0.79, 0.05,
      5.49, 6.02, 6.95, 8.06, 8.03,
      -1.71, -1.59, -0.88, -0.64, 0.05]
