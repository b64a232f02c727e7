# A 4D-Var whose state never leaves its two MPI ranks.
system:
  # With Debian's packages, write /usr/bin/python3 if another Python comes first on the PATH.
  plugin: [mpirun, -n, 2, python3, system.py]
  options: {size: 40}
observations:
  - values: [1.9, 2.4, 2.3, 3.1, 3.0, 2.2, 2.0, 1.0, 1.2, 1.3]
    covariance: {sigma: 0.1}
