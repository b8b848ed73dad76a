"""Bytes to text, cells, numbers and tables."""
