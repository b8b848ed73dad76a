"""What a run writes: its folder, results and W&B record."""
