"""The kinds of object that ``suggest`` knows. The front ends list them without loading it."""

KINDS = ("compact", "elongated", "enclosed", "thin")
