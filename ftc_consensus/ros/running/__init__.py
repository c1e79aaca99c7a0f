"""Starting a fleet's processes, and leaving none behind."""
