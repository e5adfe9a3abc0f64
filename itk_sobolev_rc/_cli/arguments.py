"""The command's options and help."""

import argparse
from pathlib import Path
from typing import NoReturn

from .._base.version import __version__

_DESCRIPTION = """\
Find the objects in a 2D or 3D image, and write a label image: 0 for the
background, and its own number for each object. With no further options the
settings are chosen from the image, and printed.

examples:
  sobolev-rc cells.tif -o labels.tif --overlay check.png --table cells.csv
  sobolev-rc *.tif -o results/ --table all.csv --channel 1
  sobolev-rc spots.tif -o labels.tif --energy deconvolution:psf=2,noise=poisson"""

_EPILOG = """\
Lengths are in pixels of the finest axis. Write a list as 1x1x3, in the order
x, y, z. The values shown below are the defaults.

seeds (where the outlines start):
  auto                                  chosen from the image
  otsu:sigma=1,split=false              a threshold; split separates touching objects
  local-maxima:sigma=4,radius=3         a small ball on each bright spot
  blobs:min_radius=3,max_radius=20      a ball in each round object
  bubbles:radius=5,distance=20          a grid of balls
  rectangle:margin=5                    one box that shrinks onto the objects

energies (what a good outline is); each also takes weight=NUMBER:
  constant:noise=squared                each object has one brightness
  smooth:radius=7,noise=squared         brightness or lighting varies slowly
  local-fitting:sigma=4                 the same, with a soft window
  deconvolution:psf=SIGMA|FILE          the true size of blurred objects
      noise is squared (the same everywhere), gaussian (differs between
      objects) or poisson (photon counts)
  curvature:radius=4, length            smooth outlines; --smoothness is their weight
  balloon, outward                      grow into bright pixels; grow everywhere
  vector-field:field=FILE|1x0           follow a vector image, or one direction
  shape:template=FILE                   prefer the shape in a mask
One of the first four replaces the chosen model of the image, curvature or
length replaces the chosen smoothing, and the others are added."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _length(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # Checked with the other settings.


def parser() -> argparse.ArgumentParser:
    """Options whose ``dest`` is a keyword of ``segment`` are passed on to it."""
    top = _Parser(
        "sobolev-rc", "%(prog)s IMAGE [IMAGE ...] -o LABELS [options]", _DESCRIPTION, _EPILOG, allow_abbrev=False
    )
    top.formatter_class = argparse.RawDescriptionHelpFormatter
    switch = argparse.BooleanOptionalAction
    top.add_argument(
        "images",
        nargs="+",
        type=Path,
        metavar="IMAGE",
        help="TIFF, PNG, JPEG, NIfTI, NRRD, MetaImage, OME-Zarr, or a DICOM file or folder",
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    top.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = top.add_argument_group(
        "what to write", "For several images give a folder, or put {name} in the file name."
    ).add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="LABELS",
        help=".tif, .ome.tif, .png, .nii.gz, .nrrd, .mha or .ome.zarr",
    )
    add("--table", metavar="CSV", help="each object's size, position and brightness; one table can cover all images")
    add("--overlay", metavar="PNG", help="the outlines drawn on the image; three slices of a volume")
    add("--animation", metavar="GIF", help="how the outlines moved")
    add("--save-settings", metavar="JSON", help="all settings, to repeat the run with --settings")

    add = top.add_argument_group("about the image").add_argument
    add("--channel", help="which channel, colour or DICOM series: its name, or its number counted from 0")
    add("--series", help="which image of a file that holds several")
    add("--axes", type=str.upper, help="the order of the file's axes if it is missing or wrong, such as TYX or ZCYX")
    add("--spacing", nargs="+", type=float, metavar="SIZE", help="pixel size along x, y (and z), instead of the file's")
    add("--dark", action=switch, help="the objects are darker than the background (default: found from the image)")
    add("--forbidden", metavar="FILE", help="a mask of the pixels where no object may be")
    add("--intensity-range", nargs=2, type=float, metavar=("LOW", "HIGH"), help="treat values beyond these as these")

    group = top.add_argument_group("where the outlines start")
    add = group.add_mutually_exclusive_group().add_argument
    add("--seeds", metavar="KIND[:NAME=VALUE,...]", help="see the list below")
    add("--init", metavar="FILE", help="a label image or mask of your own")
    add("--point", action="append", metavar="X,Y[,Z]", help="a pixel inside an object; give it once for each object")
    group.add_argument("--track", action=switch, help="start each frame of a time series from the one before")

    add = top.add_argument_group("how they move").add_argument
    add("--settings", type=Path, metavar="JSON", help="settings saved earlier; other options override them")
    add("--energy", action="append", metavar="KIND[:NAME=VALUE,...]", help="see the list below; may be repeated")
    add("--smoothness", type=float, metavar="WEIGHT", help="higher gives smoother outlines, but loses small objects")
    add("--gradient", choices=("sobolev", "l2"), help="sobolev copes with noise; l2 is faster on clean images")
    add("--l2-finish", action=switch, help="sharpen the outlines at the end; good for clean images")
    add(
        "--sobolev-scale",
        type=_length,
        metavar="PIXELS|contour",
        help="length of outline that moves together (default 12); contour: all of it",
    )
    add(
        "--sobolev-distance",
        choices=("euclidean", "geodesic"),
        help="geodesic keeps the two sides of thin filaments apart",
    )
    add("--sobolev-epsilon", type=float, metavar="NUMBER", help="shape of that smoothing (default 1/24)")
    add("--fusion", dest="allow_fusion", action=switch, help="let similar objects merge when they touch")
    add("--fission", dest="allow_fission", action=switch, help="let objects split")
    add("--handles", dest="allow_handles", action=switch, help="let objects have holes")
    add("--merge-threshold", type=float, metavar="NUMBER", help="how different merging objects may be (default 0.2)")
    add("--max-iterations", type=int, metavar="N", help="an outline moves one pixel in each (default 300)")

    group = top.add_argument_group("large jobs", 'All but --threads need the extra "dask".')
    add = group.add_argument
    add("--threads", type=int, metavar="N", help="cores to use for one image (default: all)")
    add("--chunks", nargs="+", type=int, metavar="PIXELS", help="work in blocks of this size (one number, or x y z)")
    add("--overlap", type=int, metavar="PIXELS", help="how far blocks overlap; more than an object's radius")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="share the blocks or images among this many local processes")
    add("--scheduler", metavar="ADDRESS", help="share them on the Dask cluster at this address")
    return top
