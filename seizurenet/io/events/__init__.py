"""Events files, and what their labels mean."""
