"""Experiments, and the cells and batches that they need. This stage imports no other stage, and no slow package."""
