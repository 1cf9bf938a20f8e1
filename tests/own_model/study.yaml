format: 1
replicates: 200
model: {stock: "model.py:STOCK"}
scenarios:
  base: {}
  low steepness: {steepness: 0.45}
schedules:
  yearly: {decisions: [2029], max_change_percent: 15}
procedures:
  Constant: {rule: standard.ConstantCatch}
  Slope: {rule: standard.IndexSlope}
