"""A file to a ``Recording`` or events. Nothing here imports torch."""
