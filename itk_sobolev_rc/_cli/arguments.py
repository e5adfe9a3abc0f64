"""The command's options."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .._base.version import __version__
from . import catalogue, finding, help_text, hints

_SWITCH = argparse.BooleanOptionalAction
_DESCRIPTION = "KIND[:NAME=VALUE,...]"
_RANGE: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")}


class Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Before Python 3.14, -12,40 and -1e-3 would be taken for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _length(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # Checked with the other settings.


def parse(argv: Any) -> argparse.Namespace:
    top = parser()
    options = top.parse_args(argv)
    without_images = options.compile or (options.learn and options.save_model)
    if options.images or options.output or not without_images:
        missing = ["IMAGE"] * (not options.images) + ["-o/--output"] * (not options.output)
        if missing:
            top.error(f"the following arguments are required: {', '.join(missing)}")
    return options


def parser() -> argparse.ArgumentParser:
    """Options whose ``dest`` is a key of the settings go into them as they are."""
    top = Parser("sobolev-rc", help_text.USAGE, help_text.DESCRIPTION, help_text.EPILOG, allow_abbrev=False)
    top.formatter_class = argparse.RawDescriptionHelpFormatter
    add = top.add_argument
    add("images", nargs="*", type=Path, metavar="IMAGE", help=help_text.IMAGES)
    add("--version", action="version", version=f"%(prog)s {__version__}")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add("-v", "--verbose", action="store_true", help="also print the settings that were used, as --init does")
    add("--compile", action="store_true", help="compile all kernels now, as for a container image or a cluster")
    routes = (finding.add_options, hints.add_options, finding.add_learning_options, _own_seeds)
    for add_group in (_outputs, _image, *routes, _motion, _large_jobs):
        add_group(top)
    return top


def _outputs(top: argparse.ArgumentParser) -> None:
    note = "For several images give a folder, as in results/, or put {name} in the name."
    add = top.add_argument_group("what to write", note).add_argument
    add("-o", "--output", metavar="LABELS", help=help_text.LABELS)
    add(
        "--table",
        metavar="CSV|XLSX",
        help="each object's size, position, brightness and shape; one can cover all images",
    )
    add(
        "--uncertainty",
        action=_SWITCH,
        help="name the doubtful objects; the table gets a confidence and a size interval",
    )
    add("--overlay", metavar="PNG", help="the outlines drawn on the image; three slices of a volume")
    add("--animation", metavar="GIF", help="how the outlines moved")
    add("--mesh", metavar="STL|VTK", help="surfaces in physical space; with {label} in the name, a file for each")
    add("--name", action="append", metavar="[LABEL=]NAME", help="a label's name, for .seg.nrrd, .dcm and the table")
    add("--colour", "--color", action="append", metavar="[LABEL=]COLOUR", help="its colour, such as teal or '#dd8265'")
    add("--save-settings", metavar="JSON", help="all settings, to repeat the run with --settings")


def _image(top: argparse.ArgumentParser) -> None:
    add = top.add_argument_group("about the image").add_argument
    add("--channel", help="a channel, colour or DICOM series by name or number from 0; several as 0,2; or all")
    add("--series", help="which image of a file that holds several, by name or number; or all, each in turn")
    add("--axes", type=str.upper, help="the order of the file's axes if it is missing or wrong, such as TYX or ZCYX")
    add("--spacing", nargs="+", type=float, metavar="SIZE", help="pixel size along x, y (and z), instead of the file's")
    add("--suv", action=_SWITCH, help="convert a PET in DICOM to SUV; the table gets its maximum, mean and peak")
    add(
        "--psf",
        type=catalogue.parse_value,
        metavar="auto|SIGMA|FILE",
        help="its blur, for the true sizes of small objects; auto measures it",
    )
    add("--forbidden", metavar="FILE", help="a mask of the pixels where no object may be")
    add("--intensity-range", **_RANGE, help="treat values beyond these as these")
    add("--channel-range", **_RANGE, action="append", help="the same for each channel in turn")


def _own_seeds(top: argparse.ArgumentParser) -> None:
    add = top.add_argument_group("start from seeds of your own").add_argument
    add("--seeds", metavar=_DESCRIPTION, help="see the list below")
    add("--init", metavar="FILE", help="a label image or mask, an RTSTRUCT, or ImageJ's ROIs")
    add("--suggest", action=_SWITCH, help="choose their settings from the noise and contrast; needed in heavy noise")
    add("--fixed", metavar="FILE", help="a mask of the pixels that keep their initial label")
    add("--keep-values", action=_SWITCH, help="all parts of an initial label keep its value, as for classes")
    add("--track", action=_SWITCH, help="start each frame of a time series from the one before")


def _motion(top: argparse.ArgumentParser) -> None:
    add = top.add_argument_group("how the outlines move").add_argument
    add("--settings", type=Path, metavar="JSON", help="settings saved earlier; other options override them")
    add("--energy", action="append", metavar=_DESCRIPTION, help="see the list below; may be repeated")
    add("--smoothness", type=float, metavar="WEIGHT", help="higher gives smoother outlines, but loses small objects")
    add("--gradient", choices=("sobolev", "l2"), help="sobolev copes with noise; l2 is faster on clean images")
    add("--l2-finish", action=_SWITCH, help="sharpen the outlines at the end; good for clean images")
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
    add("--fusion", dest="allow_fusion", action=_SWITCH, help="let similar objects merge when they touch")
    add("--fission", dest="allow_fission", action=_SWITCH, help="let objects split")
    add("--handles", dest="allow_handles", action=_SWITCH, help="let objects have holes")
    add("--merge-threshold", type=float, metavar="NUMBER", help="how different merging objects may be (default 0.2)")
    add("--exact", action=_SWITCH, help="take no shortcuts, which move a few pixels (default: only with own seeds)")
    add("--max-iterations", type=int, metavar="N", help="an outline moves one pixel in each (default 300)")


def _large_jobs(top: argparse.ArgumentParser) -> None:
    group = top.add_argument_group("large jobs", 'All but --threads need the extra "dask".')
    add = group.add_argument
    add("--threads", type=int, metavar="N", help="cores to use for one image (default: all)")
    add("--chunks", nargs="+", type=int, metavar="PIXELS", help="work in blocks of this size (one number, or x y z)")
    add("--overlap", type=int, metavar="PIXELS", help="how far blocks overlap; more than an object's radius")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="share the blocks or images among this many local processes")
    add("--scheduler", metavar="ADDRESS", help="share them on the Dask cluster at this address")
