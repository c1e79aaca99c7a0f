"""The figures of a run, gathered sample by sample."""
