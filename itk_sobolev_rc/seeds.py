"""Initial labels.

Every function takes a 2D or 3D NumPy array, ITK image or SimpleITK image, and returns labels of the same kind with the
same geometry. Lengths are in pixels of the finest axis, so a ball is round in space. ``spacing`` is for arrays, in
their axis order. ``dark=True`` looks for dark objects on a bright ground.
"""

from ._automatic.seeds import blobs, bubbles, local_maxima, otsu, points, rectangle

__all__ = ["blobs", "bubbles", "local_maxima", "otsu", "points", "rectangle"]
