"""The table of objects, and its measures of shape."""
