"""`select_best`, `Experiment`, `evaluate` and `compare`."""
