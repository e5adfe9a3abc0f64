"""The kinds of object that ``suggest`` knows. Each has a module of its name, with its seeds and its settings."""

KINDS = ("compact", "elongated", "enclosed", "thin")
