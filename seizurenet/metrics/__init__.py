"""Window and recording scores, with their intervals."""
