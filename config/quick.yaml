# Every figure and table from a small grid, marked as a preview. It overrides config.yaml key by key.
name: quick
preview: true

defaults:
  trials: 30
  options:
    cmiknn: {permutations: 100}
    ccit: {tuning: fixed, iterations: 5}

experiments:
  efficiency:
    noise: [t2, cauchy]
    n: [800, 1600]
  conditions:
    df: [3]
    trial_limits: {lpcit: 15, cmiknn: 5, ccit: 5}
  flow_cytometry:
    independent: 3
    dependent: 3
    trials: 2
  pc:
    noise: [t2]
    n: [800, 1600]
    alpha: [1.75]
    trials: 2
  alpha:
    trials: 100
  dimension:
    dz: [1, 3]
    trials: 10
  combiners:
    noise: [t2, cauchy]
  subset_size:
    noise: [t2, cauchy]
    subset_size: [200, 400, 1000]
  causal_learn:
    n: [800, 1600]
    noise: [t2]
    trials: 1
