"""From probabilities to events, and the scores of events."""
