# The transmissivities of an aquifer, in m²/day, fitted to measured heads. The model is a Fortran
# program that only reads and writes files. Run `make` first.
#
# measured.txt was made by the program itself, with errors of 1 cm added.
parameters: {
  t1: 100, t2: 100, t3: 100, t4: 100, t5: 100, t6: 100, t7: 100, t8: 100, t9: 100, t10: 100,
  t11: 100, t12: 100, t13: 100, t14: 100, t15: 100, t16: 100, t17: 100, t18: 100, t19: 100, t20: 100,
}
observations:
  - name: heads
    values: measured.txt
    covariance: {sigma: 0.01}
    operator:
      command: [./aquifer]
      template: aquifer.tpl
      input: aquifer.in
      output: heads.out
      copy: [wells.dat]
      workers: 2
