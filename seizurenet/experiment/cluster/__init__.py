"""Devices, and the processes that use them."""
