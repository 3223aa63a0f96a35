"""`ocbac reproduce` and `ocbac audit`."""
