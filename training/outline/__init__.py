"""The training of the networks that ``outline`` uses."""
