"""Nearest-neighbour search and counting for CMIknn, for up to 1024 permutations of y at once. May import compiled.

- A *lane* is one permutation. It gives each row the y of some row, which is called its *donor*.
- A *point* is a pair of a row and a donor. Under local permutation, each row has only a few points.
- A *mask* has one bit for each lane. A point's mask marks the lanes in which that row has that donor.

The counts are exact. They are tested through CMIknn's statistic against pycit, which searches each permutation anew.
"""
