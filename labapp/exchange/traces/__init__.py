"""What every reader of another program's file finds, and how that becomes curves."""
