"""What ``detect`` leaves for a reviewer: the output folder, its pages, and the way back."""
