"""The critical values h and eta, and their tables."""
