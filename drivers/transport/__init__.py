"""Links to instruments."""
