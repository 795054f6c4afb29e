"""Numba's options, a vector type and elementary functions. May import no other part of numerics."""
