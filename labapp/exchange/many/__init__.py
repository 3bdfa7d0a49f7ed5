"""Many files at once: which they are, what becomes of each, and what a run has of them already."""
