"""What a reviewer uses: the committed reference, its audit, the comparison with the paper, and the report."""
