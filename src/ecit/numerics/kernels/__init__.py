"""Gaussian kernels: widths, factors, null distributions and Gaussian processes. May import compiled and dense.

A *block* is a C-contiguous array of data with the shape (columns, rows).
"""
