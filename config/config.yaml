# The paper's full grid, as its authors ran it. README.md beside this file explains every key.
format: 1
name: paper
seed: 0
preview: false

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
  endpoints: as_run
  nulls: correct
  scoring: as_run
  level: 0.05
  emphasis: versus_original

experiments:
  efficiency:
    file: figure_efficiency
    title: Level, power and cost against the number of rows
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    tests: [kcit, rcit]
    ensembles: [kcit]
    metrics: [type1, power, seconds_per_test]
    plot: {x: n, rows: [noise]}

  flow_cytometry:
    file: table_flow_cytometry
    title: Flow-Cytometry queries
    label: metrics as run
    generator: sachs
    dataset: [A, B]
    queries: [derived]
    tests: [kcit, rcit, fisherz]
    options:
      kcit: {median_rows: first}
    subset_size: 351  # five subsets of A, and two of B
    alpha: [1.75]
    trials: 100  # runs through the queries
    trial_limits:
      kcit: {original: 1, ensemble: 10}
      fisherz: {original: 1, ensemble: 10}
    table: {split: [dataset], columns: [label, metric]}
    variants:
      text: {label: metrics as the text defines them, scoring: as_written}

  alpha:
    file: figure_alpha
    title: E-KCIT against the stable law's index
    label: size-based widths (as run)
    noise: laplace
    n: 1200
    ensembles: [kcit]
    options:
      kcit: {widths: size}
    combiner: [stable, mean]
    alpha: [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2]
    trials: 10000
    plot: {x: alpha}
    variants:
      median: {label: median widths, options: {kcit: {widths: median}}}

  subset_size:
    file: figure_subset_size
    title: E-KCIT against the size of its subsets
    noise: [t2, cauchy, laplace]
    n: 2000
    tests: [kcit]
    subset_size: [200, 285, 333, 400, 500, 666, 1000]
    plot: {x: subset_size, rows: [noise]}

  combiners:
    file: table_combiners
    title: Ways to combine KCIT's subset p-values
    label: nulls as run
    noise: [t2, cauchy, laplace]
    n: 2000
    ensembles: [kcit]
    combiner: [stable, tippett, edgington, fisher, pearson, mudholkar]
    alpha: [2]
    nulls: as_run
    emphasis: best_valid
    table: {rows: [noise, method], columns: [label, metric]}
    variants:
      correct: {label: correct nulls, nulls: correct, endpoints: library}
