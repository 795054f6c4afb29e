# Our own experiments, which are not in the paper: the recommended test, ci_test, beside its rivals, and the
# calibrated ensemble beside the paper's.
# A variant with an empty label is drawn in its experiment's own panels. The design was chosen on other seeds.
# trial_limits keeps the cells of ci_test and of the calibrated ensemble under one core-hour in all.
name: beyond
only: [drift, level, families, limits, wide_power, wide_level, power, weak, discovery, scaling,
  calibrated_time, calibrated_subsets, calibrated_nulls, calibrated_level, calibrated_power, calibrated_kcit,
  calibrated_million, calibrated_slow]

defaults:
  alpha: [1.75]
  endpoints: library
  emphasis: none
  label: ""
  tests: [ci_test]
  ensembles: []

experiments:
  drift:
    file: beyond_drift
    title: E-KCIT's Type I error as subsets of 400 rows multiply
    generator: post_nonlinear_null
    noise: [t2, cauchy, laplace]
    n: [1200, 4000, 10000, 40000]
    tests: []
    ensembles: [kcit]
    alpha: [1.75, 2]
    trials: 300
    table: {rows: [method, noise], columns: [n]}

  level:
    file: beyond_level
    title: Type I error of ci_test on the paper's generator
    generator: post_nonlinear_null
    noise: [t2, cauchy, laplace]
    dz: [1, 3]
    n: [400, 2000, 10000]
    trials: 100
    table: {rows: [dz, noise], columns: [n]}
    variants:
      large: {label: "", n: 100000, dz: 1, trials: 40}

  families:
    file: beyond_families
    title: Type I error across families of nulls
    generator: confounded
    parameters:
      family: [sharp, index, linear, scale, rounded, levels, outliers]
    n: [1000, 10000]
    tests: [ci_test, kcit, rcit, gcm]
    ensembles: [kcit]
    trial_limits: {ci_test: 100, kcit: 200, rcit: 200, gcm: 200}
    table: {rows: [family, n], columns: [method]}

  limits:
    file: beyond_limits
    title: Type I error of ci_test on nulls chosen to break it
    generator: confounded
    parameters:
      family: [tight, wiggly, step, collinear, interaction, rare, ball, stairs, wavy_product]
    n: 1000
    trials: 100
    table: {rows: [family], columns: [n]}
    variants:
      large: {label: "", n: 10000, trials: 20}

  wide_power:
    file: beyond_wide_power
    title: Level and power on a wide range of families, at 400 rows
    generator: families
    parameters:
      family: &wide_families [
        additive_wave, sparse_20, sparse_50, product, modulated_wave, radial, linear_5, linear_30, cell_means,
        group_code, sign_flip, spread, parity, many_groups, gcm_damped_wave, gcm_two_columns, gcm_multiplied,
        wgcm_slope, wgcm_sign, pcm_square, pcm_skewed, pcm_interaction, rcit_3, rcit_10, kcit_one_cause,
        kcit_all_causes]
    n: 400
    tests: [ci_test, kcit, rcit, fisherz, gcm]
    trial_limits: {ci_test: 200, kcit: 200, rcit: 200, fisherz: 200, gcm: 100}
    metrics: [type1, power, adjusted_power]
    table: {rows: [family, metric], columns: [method]}
    variants:
      authors:
        label: ""
        parameters: {family: [pcm_square_authors, pcm_skewed_authors, pcm_interaction_authors]}
        tests: [ci_test, kcit, rcit, fisherz]
        trial_limits: {ci_test: 200, kcit: 200, rcit: 200, fisherz: 200}

  wide_level:
    file: beyond_wide_level
    title: Type I error of ci_test on a wide range of families
    generator: families_null
    parameters:
      family: *wide_families
    n: 100
    trials: 100
    table: {rows: [family], columns: [n]}
    variants:
      small: {label: "", generator: families, metrics: [type1], n: 400, trials: 200}  # the cells of wide_power
      medium: {label: "", n: 2000, trials: 40}

  power:
    file: beyond_power
    title: Level, power and cost on the paper's efficiency grid
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    tests: [ci_test, kcit, rcit]
    ensembles: [kcit]
    trial_limits: {ci_test: 200}
    metrics: [type1, power, adjusted_power, seconds_per_test]
    plot: {x: n, rows: [noise]}
    variants:
      gcm: {label: "", tests: [gcm], ensembles: [], n: [800, 4000], trials: 200}

  weak:
    file: beyond_weak
    title: Power against a weak linear effect
    generator: weak_effect
    n: [2000, 20000]
    tests: [ci_test, kcit, rcit, gcm]
    ensembles: [kcit]
    trial_limits: {ci_test: 200, kcit: 200, gcm: 200}
    table: {rows: [n], columns: [method]}

  discovery:
    file: beyond_discovery
    title: The skeletons that PC recovers on the paper's graphs
    generator: graphs
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    search: mended
    tests: [ci_test, kcit, rcit]
    ensembles: [kcit]
    alpha: [1.75, 2]
    trials: 50
    trial_limits: {ci_test: 8}
    metrics: [f1, shd, seconds_per_graph, f1_difference, shd_difference]
    plot: {x: n, rows: [noise]}

  scaling:
    file: beyond_scaling
    title: Level and cost up to a million rows
    generator: post_nonlinear_null
    noise: pooled
    n: [1200, 4000, 10000, 40000]
    tests: [ci_test, kcit, rcit, gcm]
    ensembles: [kcit]
    trial_limits: {ci_test: 100, kcit: 200, rcit: 200, gcm: 200}
    metrics: [type1, seconds_per_test]
    plot: {x: n}
    variants:
      large: {label: "", tests: [ci_test], ensembles: [], n: 100000, trials: 40}
      million: {label: "", tests: [ci_test], ensembles: [], n: 1000000, trials: 10}

  # The calibrated ensemble, beside the paper's on the same datasets. The paper's stores a p-value for each subset, so
  # it has fewer trials where those are many, which keeps the reference small.
  calibrated_time:
    file: beyond_calibrated_time
    title: The cost of calibration
    generator: post_nonlinear_null
    noise: normal  # no other experiment has these cells, so both ensembles are timed in one run
    n: [4000, 10000, 20000, 40000]
    tests: []
    ensembles: &quick_tests [kcit, rcit, fisherz]
    calibrated: *quick_tests
    trials: 20
    trial_limits: {kcit: {calibrated: 5}, rcit: {calibrated: 5}, fisherz: {calibrated: 5}}
    metrics: [seconds_per_test]
    table: {rows: [method], columns: [n]}

  calibrated_subsets:
    file: beyond_calibrated_subsets
    title: KCIT alone, and E-KCIT with and without calibration, as subsets of 400 rows multiply
    noise: pooled
    effect: 0.2
    n: [800, 2000, 4000, 10000]
    tests: [kcit]
    ensembles: [kcit]
    calibrated: [kcit]
    trials: 300
    trial_limits: {kcit: {original: 100, calibrated: 100}}
    metrics: [type1, power, adjusted_power]
    plot: {x: n}
    variants:
      large: {label: "", n: 40000, trials: 200, trial_limits: {kcit: {original: 50, calibrated: 50}}}

  calibrated_nulls:
    file: beyond_calibrated_nulls
    title: Both ensembles on nulls where the base test is biased, at 10,000 rows
    generator: confounded
    parameters:
      family: [square, sharp, index, index_5, index_10]
    n: 10000
    tests: []
    ensembles: [fisherz]
    calibrated: [fisherz]
    trial_limits: {fisherz: {ensemble: 200, calibrated: 40}}
    table: {rows: [family], columns: [method]}
    variants:
      kcit:
        label: ""
        parameters: {family: sharp}
        ensembles: [kcit]
        calibrated: [kcit]
        trial_limits: {kcit: {ensemble: 200, calibrated: 40}}
      rcit:
        label: ""
        parameters: {family: index_5}
        ensembles: [rcit]
        calibrated: [rcit]
        trial_limits: {rcit: {ensemble: 200, calibrated: 40}}

  calibrated_level:
    file: beyond_calibrated_level
    title: Type I error of both ensembles of RCIT and FisherZ
    generator: post_nonlinear_null
    noise: [t2, cauchy, laplace]
    n: [800, 4000, 10000]
    tests: []
    ensembles: [rcit, fisherz]
    calibrated: [rcit, fisherz]
    trial_limits: {rcit: {ensemble: 200, calibrated: 60}, fisherz: {ensemble: 200, calibrated: 60}}
    table: {rows: [noise, method], columns: [n]}
    variants:
      large: {label: "", n: 40000, trials: 200, trial_limits: {rcit: {calibrated: 20}, fisherz: {calibrated: 20}}}

  calibrated_power:
    file: beyond_calibrated_power
    title: Both ensembles of KCIT on the paper's efficiency grid
    noise: [t2, cauchy, laplace]
    n: [800, 1600, 2400, 3200, 4000]
    tests: []
    ensembles: [kcit]
    calibrated: [kcit]
    trial_limits: {kcit: {calibrated: 50}}
    metrics: [type1, power, adjusted_power]
    table: {rows: [noise, metric, method], columns: [n]}

  calibrated_kcit:
    file: beyond_calibrated_kcit
    title: Type I error of both ensembles of KCIT
    noise: [t2, cauchy, laplace]
    n: [800, 4000]  # the cells of calibrated_power
    tests: []
    ensembles: [kcit]
    calibrated: [kcit]
    trial_limits: {kcit: {calibrated: 50}}
    metrics: [type1]
    table: {rows: [noise, method], columns: [n]}
    variants:  # on the datasets of drift
      medium: {label: "", generator: post_nonlinear_null, n: 10000}
      large: {label: "", generator: post_nonlinear_null, n: 40000, trials: 200, trial_limits: {kcit: {calibrated: 20}}}

  calibrated_million:
    file: beyond_calibrated_million
    title: Type I error of the calibrated ensemble of FisherZ on a million rows
    generator: post_nonlinear_null
    noise: pooled
    n: 1000000
    tests: []
    calibrated: [fisherz]
    trials: 10
    table: {rows: [method], columns: [metric]}

  calibrated_slow:
    file: beyond_calibrated_slow
    title: Type I error of both ensembles of LPCIT, CMIknn and CCIT, with ten subsets
    generator: post_nonlinear_null
    noise: pooled
    n: 4000
    tests: []
    ensembles: &slow_tests [lpcit, cmiknn, ccit]
    calibrated: *slow_tests
    trials: 200
    trial_limits: {lpcit: {calibrated: 20}, cmiknn: {calibrated: 40}, ccit: {calibrated: 5}}
    table: {rows: [method], columns: [metric]}
