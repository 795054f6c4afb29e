"""The searches for a graph, with their orientation rules, prior knowledge and stability.

May import graphs, inputs, options and progress, and all that discovery may.
"""
