"""A recipe and its overrides, resolved into a config."""
