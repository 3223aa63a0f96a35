"""The journal of a live study: its stored format, its identity and its lock."""
