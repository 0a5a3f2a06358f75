"""Campaigns: their file, the registry of studies, and the store of results with its lock."""
