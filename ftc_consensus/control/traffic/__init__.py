"""Choosing a way among other robots. Safety does not depend on any of it."""
