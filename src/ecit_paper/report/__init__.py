"""The verdicts, the comparison with the paper, and the documents. This stage may import all but reference.

``documents.write`` is the entry point. ``claims`` judges the paper's claims, ``comparison`` compares its numbers with
ours, and ``study`` passes both to the prose in templates/. ``page`` builds the results page, and ``headline`` draws
the main finding.
"""
