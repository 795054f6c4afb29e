# The paper's numbered figures and tables, by the stem of their files. The captions are in our own words.
figure_framework:
  number: Figure 1
  target: framework
  section: Section 3.1
  caption: One simulated sample in which Z drives both X and Y, with KCIT's p-value on each subset.
figure_efficiency:
  number: Figure 2
  target: efficiency
  section: Section 4.1
  caption: >-
    Type I error, power and time of E-KCIT and three rivals. The times are those of our implementations. Where it
    was run, causal-learn's KCIT, which the paper timed, is shown too.
figure_pc:
  number: Figure 3
  target: pc
  section: Section 4.4
  caption: >-
    The PC algorithm's skeletons with each test. Times on causal-learn's KCIT are projected from the number of tests
    in a search and the measured time of one.
figure_beta:
  number: Figure 4
  target: beta
  section: Appendix D
  caption: A distribution of subset p-values that just meets the conditions of Theorem 2.
figure_alpha:
  number: Figure 5
  target: alpha
  section: Appendix E.1
  caption: >-
    E-KCIT against the index of the stable distribution. The horizontal line uses the mean of the subset p-values.
figure_dimension:
  number: Figure 6
  target: dimension
  section: Appendix E.3
  caption: Four base tests, alone and in an ensemble, against the number of columns in Z.
figure_subset_size:
  number: Figure 7
  target: subset_size
  section: Appendix E.6
  caption: >-
    E-KCIT against the subset size. The horizontal line is KCIT on all the rows. The companion and the results page
    add subsets of 100 rows, which the paper did not try.
figure_histograms:
  number: Figure 8
  target: histograms
  section: Appendix F
  caption: The p-values of KCIT and LPCIT, alone and in an ensemble. Those of an exact test are uniform under H0.
table_formulas:
  number: Table 1
  target: formulas
  section: Section 2.2
  caption: The statistics of seven classical ways to combine p-values.
table_conditions_n1200_normal:
  number: Table 2
  target: conditions
  section: Section 4.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 1200 and normal Z.
table_flow_cytometry_A:
  number: Table 3
  target: flow_cytometry
  section: Section 4.3
  caption: >-
    Independence queries on dataset A of Sachs et al. (2005), scored against their consensus graph. Only scores on
    the authors' queries are comparable with the paper's.
table_conditions_n800_normal:
  number: Table 4
  target: conditions
  section: Appendix E.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 800 and normal Z.
table_conditions_n800_laplace:
  number: Table 5
  target: conditions
  section: Appendix E.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 800 and Laplace Z.
table_conditions_n1200_laplace:
  number: Table 6
  target: conditions
  section: Appendix E.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 1200 and Laplace Z.
table_conditions_n1600_normal:
  number: Table 7
  target: conditions
  section: Appendix E.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 1600 and normal Z.
table_conditions_n1600_laplace:
  number: Table 8
  target: conditions
  section: Appendix E.2
  caption: Type I error and power of five base tests, alone and in an ensemble, with n = 1600 and Laplace Z.
table_flow_cytometry_B:
  number: Table 9
  target: flow_cytometry
  section: Appendix E.4
  caption: >-
    Independence queries on dataset B of Sachs et al. (2005), scored against their consensus graph. Only scores on
    the authors' queries are comparable with the paper's.
table_combiners:
  number: Table 10
  target: combiners
  section: Appendix E.7
  caption: The stable combiner and five classical ones, applied to the same subset p-values of KCIT.
