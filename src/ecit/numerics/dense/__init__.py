"""Dense linear algebra for the kernel tests' matrices, which have a few hundred rows. May import compiled.

At this size, LAPACK's inverses and eigenvectors reach only 10% to 25% of the CPU's peak speed. So LAPACK is used as the
reference in the tests.
"""
