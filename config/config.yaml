# The paper's full grid, as its authors ran it. README.md beside this file explains every key.
format: 1
name: paper
seed: 0
preview: false

# endpoints, scoring and search have no single default. The experiments below follow the authors' code (as_run), faults
# included. An experiment with a new name gets endpoints: lowered, scoring: as_written and search: mended.
defaults:
  generator: post_nonlinear
  form: as_run
  z: normal
  dz: 1
  effect: 1
  trials: 1000
  subset_size: 400
  combiner: stable
  alpha: [1.75, 2]
  nulls: correct
  level: 0.05
  emphasis: versus_original

experiments:
  framework:
    file: figure_framework
    title: The ensemble at work
    n: 1200
    noise: normal
    f_x: identity
    f_y: identity
    ensembles: [kcit]
    alpha: [1.75]
    trials: 1
    metrics: [sample]
    plot: {kind: framework}

  efficiency:
    file: figure_efficiency
    title: Type I error, power and time against the number of rows
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    tests: [kcit, rcit, fastkcit]
    ensembles: [kcit]
    metrics: [type1, power, adjusted_power, seconds_per_test]
    timings: causal_learn
    plot: {x: n, rows: [noise]}

  conditions:
    file: table_conditions
    title: Five tests, alone and in ensemble
    label: authors' code
    n: [800, 1200, 1600]
    z: [normal, laplace]
    noise: t
    df: [4, 3, 2]
    tests: [rcit, lpcit, cmiknn, ccit, fisherz]
    trial_limits: {cmiknn: 500, ccit: 500}
    metrics: [type1, power, adjusted_power]
    table: {split: [n, z], rows: [test, method], columns: [label, noise, metric]}
    variants:
      library_rule: {label: sensitivity check, endpoints: library}

  flow_cytometry:
    file: table_flow_cytometry
    title: Flow-Cytometry queries
    label: authors' code
    generator: sachs
    dataset: [A, B]
    queries: [derived]
    tests: [kcit, rcit, lpcit, cmiknn, ccit, fisherz]
    options:
      kcit: {median_rows: first}
    subset_size: 351  # five subsets of A, and two of B
    alpha: [1.75]
    trials: 100  # runs through the queries
    trial_limits:
      kcit: {original: 1, ensemble: 10}
      lpcit: 10
      cmiknn: {original: 1, ensemble: 10}
      ccit: {original: 1, ensemble: 10}
      fisherz: {original: 1, ensemble: 10}
    table: {split: [dataset], rows: [test, method], columns: [label, metric]}
    variants:
      text: {label: corrected, scoring: as_written}

  pc:
    file: figure_pc
    title: The skeletons that PC recovers
    label: authors' code
    generator: graphs
    nodes: 5
    edge_probability: 0.3
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    tests: [kcit, rcit]
    ensembles: [kcit]
    trials: 50
    metrics: [f1, shd, seconds_per_graph, f1_difference, shd_difference]
    timings: causal_learn
    plot: {x: n, rows: [noise]}
    variants:
      # mended is the config's name for the corrected search.
      mended: {label: corrected, search: mended, endpoints: library}

  alpha:
    file: figure_alpha
    title: E-KCIT against the index of the stable distribution
    label: authors' code
    noise: laplace
    n: 1200
    ensembles: [kcit]
    options:
      kcit: {widths: size}
    combiner: [stable, mean]
    alpha: [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2]
    trials: 10000
    metrics: [type1, power, adjusted_power]
    plot: {x: alpha}
    variants:
      median: {label: corrected, options: {kcit: {widths: median}}}

  dimension:
    file: figure_dimension
    title: Four tests against the number of columns in Z
    label: authors' code
    noise: t3
    n: 1200
    dz: [1, 2, 3, 4, 5]
    tests: [kcit, rcit, lpcit, fisherz]
    options:
      kcit: {widths: size}
    metrics: [type1, power, adjusted_power]
    plot: {x: dz, rows: [test]}
    variants:
      median: {label: corrected, tests: [kcit], options: {kcit: {widths: median}}}

  subset_size:
    file: figure_subset_size
    title: E-KCIT against the size of its subsets
    noise: [t2, cauchy, laplace]
    n: 2000
    tests: [kcit]
    subset_size: [200, 285, 333, 400, 500, 666, 1000]
    label: ""
    metrics: [type1, power, adjusted_power]
    plot: {x: subset_size, rows: [noise]}
    variants:
      small: {label: "", subset_size: 100}  # smaller than any size in the paper

  combiners:
    file: table_combiners
    title: Ways to combine KCIT's subset p-values
    label: authors' code
    noise: [t2, cauchy, laplace]
    n: 2000
    ensembles: [kcit]
    combiner: [stable, tippett, edgington, fisher, pearson, mudholkar]
    alpha: [2]
    nulls: as_run
    emphasis: best_valid
    metrics: [type1, power, adjusted_power]
    table: {rows: [noise, metric], columns: [label, method]}
    variants:
      correct: {label: corrected, nulls: correct, endpoints: library}

  histograms:
    file: figure_histograms
    title: P-values alone and in ensemble
    noise: t3
    n: 2000
    tests: [kcit, lpcit]
    metrics: [histogram]
    plot: {kind: histograms}

  causal_learn:  # the KCIT that the paper timed, for the runtime panels of efficiency and pc
    file: table_causal_learn
    title: The cost of causal-learn's KCIT
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    dz: [0, 1]
    tests: [kcit_causal_learn]
    alpha: [1.75]
    trials: 2
    trial_limits:
      kcit_causal_learn: {original: 1}
    metrics: [seconds_per_test]
    emphasis: none
    table: {rows: [dz, method, noise], columns: [metric, n]}
