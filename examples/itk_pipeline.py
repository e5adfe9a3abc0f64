"""Segment a photograph of coins in an ITK pipeline, from a reader to writers of the labels and an overlay.

Usage: python itk_pipeline.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

import itk
import skimage.data

from itk_sobolev_rc import energies

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
itk.imwrite(itk.image_from_array(skimage.data.coins()), folder / "coins.png")
Image, Real, Labels, Colour = (itk.Image[pixel, 2] for pixel in (itk.UC, itk.F, itk.US, itk.RGBPixel[itk.UC]))

reader = itk.ImageFileReader[Image].New(FileName=str(folder / "coins.png"))

# The light is uneven, so the seeds are where the image is brighter than its wider surroundings.
real = itk.CastImageFilter[Image, Real].New(reader)
near, far = (itk.SmoothingRecursiveGaussianImageFilter[Real, Real].New(real, Sigma=sigma) for sigma in (5, 30))
contrast = itk.SubtractImageFilter[Real, Real, Real].New(near, far)
seeds = itk.BinaryThresholdImageFilter[Real, Image].New(contrast, LowerThreshold=18, InsideValue=1)

segmenter = itk.SobolevRegionCompetitionImageFilter[Image, Labels].New(reader, seeds)
segmenter.RegisterExternalEnergy(energies.PiecewiseSmooth(radius=25))
segmenter.RegisterInternalEnergy(energies.Curvature(weight=0.2))

overlay = itk.LabelOverlayImageFilter[Image, Labels, Colour].New(reader, LabelImage=segmenter, Opacity=0.4)
itk.ImageFileWriter[Colour].New(overlay, FileName=str(folder / "coins_overlay.png")).Update()  # Runs everything.
itk.ImageFileWriter[Labels].New(segmenter, FileName=str(folder / "coins_labels.tif")).Update()  # Only writes.

print(f"{segmenter.GetHistory()[-1].regions} regions after {segmenter.GetElapsedIterations()} iterations")
