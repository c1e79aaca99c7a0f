"""Following a simulator's /clock."""
