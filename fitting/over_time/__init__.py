"""Power against time: whether it has settled, and when it has decayed."""
