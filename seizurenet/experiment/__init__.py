"""A run: its recipe, folds, folder and report."""
