"""A corpus on disk to labelled recordings."""
