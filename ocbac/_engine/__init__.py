"""The ask-and-tell loop that drives a procedure, from a table or a simulator, and its replay."""
