"""The package's nodes."""
