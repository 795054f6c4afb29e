# Every artifact from a thin grid, marked as a preview. It overrides config.yaml key by key.
name: quick
preview: true

defaults:
  trials: 40

experiments:
  efficiency:
    n: [800, 1600]
  flow_cytometry:
    trials: 2
  alpha:
    trials: 200
  subset_size:
    subset_size: [200, 400, 1000]
