"""One table that lists the seizures of many recordings."""
