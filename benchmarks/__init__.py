"""Speed, memory and accuracy, each beside a peer. docs/performance.md gives the method."""
