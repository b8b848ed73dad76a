"""A trained detector, fitted to a few more recordings."""
