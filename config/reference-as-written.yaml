# The part of the as-written protocol that the reference holds. Give it after as-written.yaml.
only: [efficiency, conditions]

experiments:
  efficiency:
    trials: 500
    trial_limits: {fastkcit: 100}
  conditions:
    n: [1200]
    z: [normal]
    tests: [rcit, lpcit, fisherz]
