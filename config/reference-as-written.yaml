# The part of the as-written protocol that the reference holds. Give it after as-written.yaml.
only: [efficiency, conditions]

experiments:
  conditions:
    n: [1200]
    z: [normal]
    tests: [rcit, lpcit, fisherz]
