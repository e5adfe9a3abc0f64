"""``segment``, its options and its result."""
