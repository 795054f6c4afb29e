# The experiments as the paper's text describes them, where its code differs. It overrides config.yaml key by key.
name: as-written

defaults:
  form: as_written
  endpoints: jitter
  scoring: as_written
  search: mended

experiments:
  efficiency:
    timings: null
  conditions:
    label: jitter for permutation p-values
    variants: {library_rule: null}
  pc:
    label: corrected search
    timings: null
    variants: {mended: null}
  dimension:
    label: median widths
    options: {kcit: {widths: median}}
    variants: {median: null}
  causal_learn: null  # its cost does not depend on the protocol
  flow_cytometry:
    label: metrics as the text defines them
    alpha: [1.75, 2]
    variants: {text: null}
  alpha:
    label: median widths
    options: {kcit: {widths: median}}
    variants: {median: null}
  combiners:
    label: correct nulls
    nulls: correct
    variants: {correct: null}
