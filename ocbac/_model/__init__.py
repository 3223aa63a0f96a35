"""What every layer speaks of: samples, the question, a method's claim, and the record of a run."""
