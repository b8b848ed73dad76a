"""Channels, montage, filters and resampling."""
