"""The steps of :func:`itk_sobolev_rc.blocks.segment_blocks`."""
