"""From a fold's windows to batches."""
