parameters: {a: 1, b: 1}
bounds: {lower: {b: 0}}
background: {state: [5, 1], covariance: {matrix: prior.csv}}
observations:
  - {name: decay, file: data.csv, values: y, operator: {formula: a*exp(-b*t)}, covariance: {sigma: 0.1}}
