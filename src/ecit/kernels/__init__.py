"""Gaussian kernels: widths and low-rank factors. Blocks of data are (columns, rows), C-contiguous."""
