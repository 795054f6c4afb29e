# config/README.md explains every key. Names of tests, options, distributions and generators depend on the plug-ins,
# so ecit_paper.config checks those. An axis is one value or a list: its constraints apply to either.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [format, name, seed, preview, defaults, experiments]
properties:
  format: {const: 1}
  name: {type: string, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]*$'}
  seed: {type: integer, minimum: 0}
  preview: {type: boolean}
  only: {type: [array, "null"], items: {type: string}, uniqueItems: true}
  timings: {type: boolean}
  allow_drop: {type: boolean}
  retime: {type: boolean}
  job_seconds: {type: number, exclusiveMinimum: 0}
  light_tunnel: {type: string}
  plain_figures:
    type: [object, "null"]
    additionalProperties: false
    required: [width]
    properties:
      width: {type: number, minimum: 1, maximum: 50}
      style: {type: [string, "null"], minLength: 1}
  plugins: {type: array, items: {type: string}}
  query_lists:
    type: object
    propertyNames: {$ref: '#/$defs/word', not: {const: derived}}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [independent, dependent]
      properties: {independent: {type: string}, dependent: {type: string}}
  defaults: {$ref: '#/$defs/settings', type: object}
  experiments: {$ref: '#/$defs/named_settings'}

$defs:
  word: {type: string, pattern: '^[A-Za-z][A-Za-z0-9_]*$'}
  words: {type: array, items: {type: string}}
  names: {type: [string, array], items: {type: string}, minItems: 1}
  count: {type: integer, minimum: 1}
  counts: {type: [integer, array], minimum: 1, minItems: 1, items: {$ref: '#/$defs/count'}}
  rows: {type: [integer, array], minimum: 20, minItems: 1, items: {type: integer, minimum: 20}}
  free_axes:
    type: object
    additionalProperties:
      type: [string, number, boolean, array]
      minItems: 1
      items: {type: [string, number, boolean]}
  function:
    if: {type: array}
    then: {minItems: 1, items: &function {enum: [random, identity, square, cube, tanh, cos]}}
    else: *function
  named_settings:
    type: object
    propertyNames: {$ref: '#/$defs/word'}
    additionalProperties: {$ref: '#/$defs/settings'}

  settings:
    type: [object, "null"]
    additionalProperties: false
    properties:
      # The data
      generator: {type: string}
      n: {$ref: '#/$defs/rows'}
      z: {$ref: '#/$defs/names'}
      dz: {type: [integer, array], minimum: 0, minItems: 1, items: {type: integer, minimum: 0}}
      noise: {$ref: '#/$defs/names'}
      df: {type: [number, array], minimum: 0.1, minItems: 1, items: {type: number, minimum: 0.1}}
      effect: {type: [number, array], minItems: 1, items: {type: number}}
      form: {if: {type: array}, then: {minItems: 1, items: &form {enum: [as_run, as_written]}}, else: *form}
      f_x: {$ref: '#/$defs/function'}
      f_y: {$ref: '#/$defs/function'}
      nodes: {type: [integer, array], minimum: 2, minItems: 1, items: {type: integer, minimum: 2}}
      edge_probability:
        type: [number, array]
        minimum: 0
        maximum: 1
        minItems: 1
        items: {type: number, minimum: 0, maximum: 1}
      dataset: {if: {type: array}, then: {minItems: 1, items: &dataset {enum: [A, B]}}, else: *dataset}
      queries: {$ref: '#/$defs/names'}
      independent: {$ref: '#/$defs/counts'}
      dependent: {$ref: '#/$defs/counts'}
      parameters: {$ref: '#/$defs/free_axes'}
      # The methods
      tests: {type: [string, array], items: {type: string}}
      ensembles: {type: [string, array], items: {type: string}}
      calibrated: {type: [string, array], items: {type: string}}
      options: {type: object, additionalProperties: {$ref: '#/$defs/free_axes'}}
      subset_size: {$ref: '#/$defs/rows'}
      split: {$ref: '#/$defs/names'}
      overlap:
        type: [number, array]
        minimum: 0
        maximum: 0.99
        minItems: 1
        items: {type: number, minimum: 0, maximum: 0.99}
      search: {enum: [as_run, mended]}
      trials: {$ref: '#/$defs/count'}
      new_trials: {$ref: '#/$defs/count'}
      trial_limits:
        type: object
        additionalProperties:
          type: [integer, object]
          minimum: 1
          additionalProperties: false
          properties:
            original: {$ref: '#/$defs/count'}
            ensemble: {$ref: '#/$defs/count'}
            calibrated: {$ref: '#/$defs/count'}
      # The settings that turn stored p-values into rates
      combiner: {$ref: '#/$defs/names'}
      alpha:
        type: [number, array]
        exclusiveMinimum: 0
        maximum: 2
        minItems: 1
        items: {type: number, exclusiveMinimum: 0, maximum: 2}
      level:
        type: [number, array]
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        minItems: 1
        items: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      endpoints:
        if: {type: array}
        then: {minItems: 1, items: &ends {enum: [lowered, as_run, library, jitter, plus_one, randomised]}}
        else: *ends
      nulls: {if: {type: array}, then: {minItems: 1, items: &nulls {enum: [as_run, correct]}}, else: *nulls}
      scoring: {enum: [as_run, as_written]}
      metrics: {$ref: '#/$defs/names'}
      paired: {type: [boolean, object], additionalProperties: {type: [string, number]}}
      # The output
      file: {$ref: '#/$defs/word'}
      title: {type: string}
      label: {type: string}
      timings: {type: [string, "null"]}
      emphasis: {enum: [versus_original, best_valid, none]}
      variants: {$ref: '#/$defs/named_settings'}
      plot:
        type: [object, "null"]
        additionalProperties: false
        properties:
          kind: {enum: [lines, histograms, framework, best_alpha]}
          x: {type: string}
          rows: {$ref: '#/$defs/words'}
      table:
        type: [object, "null"]
        additionalProperties: false
        properties:
          split: {$ref: '#/$defs/words'}
          rows: {$ref: '#/$defs/words'}
          columns: {$ref: '#/$defs/words', minItems: 1}
