"""Runs a batch of trials and stores its records. This stage may import plan, scenarios and methods."""
