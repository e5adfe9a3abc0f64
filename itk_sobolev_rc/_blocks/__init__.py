"""The steps of :func:`itk_sobolev_rc.blocks.segment_blocks`."""


class CutShortWarning(UserWarning):
    """An object ends at a block's face, because the next block did not find it."""
