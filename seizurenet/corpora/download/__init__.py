"""Fetching the open corpora."""
