"""Simulated EEG, for the demo and for tests."""
