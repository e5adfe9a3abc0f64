"""The napari plugin. ``napari.yaml`` names its panel and its reader.

A gesture or a button becomes one of ``edits``, which takes the state of an image's ``result`` and returns the next.
Those that need a judgement of the image make one of ``runs``. Only ``widgets/`` knows Qt.
"""
