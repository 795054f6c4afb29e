# R's partial correlation beside FisherZ, alone and in ensemble.
name: r-test
plugins: [examples/r_test/plugin.py]
only: [r_test]

experiments:
  r_test:
    n: 800
    noise: t3
    tests: [r_pcor, fisherz]
    options:
      r_pcor: {correlation: [pearson, spearman]}
    alpha: [1.75]
    trials: 50
    metrics: [type1, power, seconds_per_test]
