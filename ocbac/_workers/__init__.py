"""Where replications run: here, on processes, on executors, on Dask, or in a program."""
