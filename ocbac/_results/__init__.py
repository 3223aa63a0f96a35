"""From the record of a run to what users see of it."""
