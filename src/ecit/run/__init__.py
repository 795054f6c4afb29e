"""The one way to run any test on a user's data: check the data, and then answer one query or many.

May import checks, numerics, stable, residual, base and ensemble.
"""
