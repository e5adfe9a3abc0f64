"""Measure the blur, and choose the deconvolving energy that finds the true sizes of blurred objects."""

from .choice import deconvolving, psf_for
from .widths import checked_psf, in_words, sigmas_in

__all__ = ["checked_psf", "deconvolving", "in_words", "psf_for", "sigmas_in"]
