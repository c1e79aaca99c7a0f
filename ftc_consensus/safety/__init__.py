"""The safety kernel. kernel.py states its three invariants, and every command passes through it."""
