"""Windows or images to vectors."""
