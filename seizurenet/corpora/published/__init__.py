"""The published corpora, one in each file."""
