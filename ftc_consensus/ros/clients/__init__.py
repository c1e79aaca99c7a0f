"""Programs that watch a running fleet, or give it orders."""
