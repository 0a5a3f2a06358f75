"""Studies. Each is a generator that yields its jobs, is sent their results, and returns findings."""
