"""Following a Plan. Nothing here guesses."""
