"""Vectors, poses, polygons, the floor and the roadmap. Nothing here knows of robots."""
