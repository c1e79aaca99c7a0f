"""Simulated bases and trackers, with their flaws."""
