"""What makes the shipped weights. It is not part of the package."""
