"""Search a grid for finalists, and confirm the best of them."""
