"""The error for data that could not be stored."""


class StorageError(Exception):
    """A file could not be written. What was saved before is intact."""
