"""What samples show: rankings, intervals, posteriors, and whether a claim holds."""
