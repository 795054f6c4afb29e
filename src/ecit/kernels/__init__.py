"""Gaussian kernels: widths and low-rank factors. Blocks of data are (columns, rows), C-contiguous.

No compiled function uses ``fastmath``. Numba copies a callee into each caller's cache entry, and copies that are
free to reorder round differently, which made a result depend on what the process had run before.
Numba's cache also misses a change to a callee in another file: after editing one, delete the ``*.nbi`` files.
"""
