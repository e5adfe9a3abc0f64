"""The napari plugin. ``napari.yaml`` names its panel and its reader.

The modules here turn layers into arguments and results into layers. Only ``widgets/`` knows Qt.
"""
