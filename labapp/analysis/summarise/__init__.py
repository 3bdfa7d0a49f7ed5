"""Statistics of a batch of cells. `devices` picks each one's scans, and `summary` sorts them into groups."""
