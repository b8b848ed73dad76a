"""Other libraries' networks: finding them by name, and loading their weights."""
