"""The optimiser. Private: use :func:`itk_sobolev_rc.segment`."""
