"""Electronic loads."""
