"""Users' own data: folders, manifests, tables, BIDS and arrays."""
