"""What a robot learns of its base: its lag, its dead-band and its tracked point."""
