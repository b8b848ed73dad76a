"""A corpus, cached and cut into labelled windows."""
