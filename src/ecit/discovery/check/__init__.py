"""Testing what a graph implies.

May import graphs, inputs, progress, blanks, slow_series and the notes of search, and all that discovery may.
"""
