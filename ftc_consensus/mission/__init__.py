"""Carrying out steps: their places, their timetables, and when each ends."""
