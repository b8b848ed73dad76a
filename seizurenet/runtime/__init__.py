"""The process's devices, ranks, CPUs and progress display."""
