"""The space that a fleet must stay in: its walls, its map, and where a formation fits."""
