# Each target's heading, and what it shows, in the order of the report.

# The numbers of figures and tables are the paper's.
paper:
  framework:
    title: 'Figure 1: the ensemble at work'
    text: One simulated sample in which Z drives both X and Y. The p-values are those that KCIT gave on these
      subsets.
  formulas:
    title: 'Table 1: classical combiners'
    text: Each statistic, with the law that our library refers it to.
  efficiency:
    title: 'Figure 2: level, power and cost'
    text: Each test meets the same datasets. The third column times our implementations. The fourth, where
      there is one, times causal-learn's KCIT, which is what the paper timed, on a few datasets.
  conditions:
    title: 'Tables 2 and 4 to 8: five more base tests'
    text: Rejection rates under H0 and H1. Where there are two halves, they combine the same stored p-values,
      and differ only in how a subset p-value of exactly 0 or 1 is treated.
  flow_cytometry:
    title: 'Tables 3 and 9: Flow-Cytometry'
    text: Queries on the data of Sachs et al. (2005), scored against their consensus graph. The derived queries
      are ours; only the authors' are comparable with the paper.
  pc:
    title: 'Figure 3: causal discovery'
    text: causal-learn's stable PC with each test. Times on causal-learn's own KCIT are projected, from the
      number of tests in a search and the timed cost of one.
  beta:
    title: 'Figure 4: the condition of Theorem 2'
    text: A law for subset p-values whose mean equals the level.
  alpha:
    title: 'Figure 5: the index alpha'
    text: Every point combines the same subset p-values. The level line is their plain mean, used as a p-value.
  dimension:
    title: 'Figure 6: more columns in Z'
    text: Each row is one base test, alone and in ensemble.
  subset_size:
    title: 'Figure 7: the subset size'
    text: The level line is KCIT on all the rows.
  combiners:
    title: 'Table 10: other combiners'
    text: Every row of one noise combines the same subset p-values.
  histograms:
    title: 'Figure 8: p-values'
    text: Under H0, a valid test's bars stay near the dotted line.
  causal_learn:
    title: Timings of causal-learn
    text: 'Not in the paper: the measurements behind the runtime panels.'

# Our own experiments, those of config/beyond.yaml.
beyond:
  drift:
    title: The ensemble with many subsets
    text: The paper's generator under H0. The paper stops at n = 4000, which is ten subsets. Any bias in the
      subsets' p-values grows with the root of their number.
  scaling:
    title: Up to a million rows
    text: The paper's generator under H0, with one column in Z. Each trial draws t2, Cauchy or Laplace noise.
  level:
    title: Level on the paper's generator
    text: The summaries give each rate's trials and standard error.
  power:
    title: Power on the paper's grid
    text: KCIT, E-KCIT and RCIT are the replication's own trials, and every test meets the same datasets.
  weak:
    title: A weak effect
    text: X = tanh Z + a and Y = sin Z + 3X / √n + b. A test that uses its rows well has the same power at
      both n.
  families:
    title: Across families of nulls
    text: Z, a and b are standard normal.
  families_warned:
    title: Its warnings on those nulls
    text: The same trials. The test warns when its fit of Z is too poor to trust.
  wide_power:
    title: A wide range of families, beside the rivals
    text: Z, a and b are standard normal unless a formula says otherwise. The effect e is 0 under H0. Under H1 it has
      the value below at 400 rows, and shrinks with their root. A family "after" a paper is an adaptation, whose settings were not checked against
      it. The rivals have 200 trials, on the first of our test's 1000 datasets.
  wide_level:
    title: The same families, from 100 to 10,000 rows
    text: Our test alone, under H0, with 1000 trials a cell and 200 at 10,000 rows. Both rates of warnings are shares of
      all those trials.
  limits:
    title: Nulls at its limits
    text: No test is valid for every null. These were picked to strain a regression on Z.
  discovery:
    title: Causal discovery
    text: The mended search, on the graphs of the paper's Figure 3.
  calibrated_subsets:
    title: The calibrated ensemble as subsets multiply
    text: The paper's generator, with a fifth of its effect under H1. Each trial draws t2, Cauchy or Laplace noise.
      There are 300 trials a point, and 200 at 100 subsets.
  calibrated_kcit:
    title: Calibrated KCIT on the paper's generator
    text: Subsets have 400 rows, so there are 2, 10, 25 and 100. A cell has 1000 trials, or 200 at 40,000 rows.
  calibrated_level:
    title: Calibrated RCIT and FisherZ on the paper's generator
    text: Subsets have 400 rows, so there are 2, 10, 25 and 100. A cell has 1000 trials, or 200 at 40,000 rows.
      The plain ensemble's have 200.
  calibrated_million:
    title: Calibrated FisherZ on a million rows
    text: The paper's generator under H0, in 2500 subsets. Each of 200 trials draws t2, Cauchy or Laplace noise.
  calibrated_slow:
    title: Calibrated LPCIT, CMIknn and CCIT
    text: The paper's generator under H0, at 4000 rows. Each of 200 trials draws t2, Cauchy or Laplace noise.
  calibrated_nulls:
    title: Calibration where the base test is biased
    text: Z, a and b are standard normal, and there are 25 subsets. Only the calibrated ensemble checks its matching,
      and warns if that is poor. It has 1000 trials, and the plain ensemble 200.
  calibrated_power:
    title: The calibrated ensemble on the paper's grid
    text: The plain ensemble's trials are the replication's own, and both meet the same datasets.
  calibrated_time:
    title: The cost of calibration
    text: CPU seconds a test, on the paper's generator with normal noise and one column in Z.
