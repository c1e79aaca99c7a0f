"""What a run leaves behind: metrics, traces, run folders and bags."""
