# A 4D-Var twin experiment whose model trades accuracy for time. The plugin's last
# line counts its work: compare it with that under --set solver.accuracy=full.
size: 1024
model:
  plugin: [go, run, .]                # or [./plugin-accuracy], after `go build`
  options: {side: 32, dt: 0.1, diffusivity: 10}
twin: {seed: 1, truth: 0, perturbation: 1, spin_up: 10}
background:
  covariance: {sigma: 0.3}
observations:
  - name: network
    operator: {select: {from: 0, to: 1023, step: 3}}
    repeat_at: {from: 1, to: 5}
    covariance: {sigma: 0.01}
