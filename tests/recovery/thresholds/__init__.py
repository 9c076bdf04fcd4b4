"""For each threshold of the recovery methods, a problem that needs it."""
