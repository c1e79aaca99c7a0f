"""A robot's own pose: where it comes from, and whether it can be believed."""
