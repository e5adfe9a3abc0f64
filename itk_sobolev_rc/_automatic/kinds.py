"""The kinds of object that ``suggest`` knows. The front ends list them without loading it."""

KINDS = ("compact", "elongated", "enclosed", "thin")
DIAMETERS = (1, 10_000)  # The least and the greatest that it can be told, in pixels.
