"""What every call shares: options, sessions, limits, the log and the progress bar."""
