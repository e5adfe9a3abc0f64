"""A module for each kind of object, with ``PIXELS_PER_RADIUS``, ``seeds`` and ``options``."""
