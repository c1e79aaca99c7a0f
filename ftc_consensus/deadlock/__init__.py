"""Noticing that a fleet's robots block each other for good, and leading them out in turn.

Start at resolver.py. This only chooses where robots make for: safety rests on the kernel.
"""
