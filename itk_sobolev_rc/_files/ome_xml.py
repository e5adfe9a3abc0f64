"""What OME-TIFF says in its XML, which may lie in another file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import tifffile

from . import units
from .recording import Choice, Clock, Recording, Unreadable, decoding, pick
from .stored import Stored, scaling

_SYMBOLS = {"um": "µm", "us": "µs", "inch": "in", None: "pixel"}


@dataclass
class OmeImage:
    """The one image that was chosen."""

    tiff: Path  #: a file with some of its planes
    xml: str | None  #: about it alone; None if the metadata is lost
    files: list[Path]
    notes: list[str] = field(default_factory=list)


def of_tiff(path: Path, xml: str, choice: Choice) -> OmeImage:
    """From the XML in a TIFF, which in a binary-only file just names the file with the metadata."""
    try:
        root, files = ElementTree.fromstring(xml), [path]
    except ElementTree.ParseError as error:
        return OmeImage(path, None, [path], [f"its OME metadata is not valid XML ({error}); axes and spacing are lost"])
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        files.append(path.parent / pointer.get("MetadataFile", ""))
        if not files[1].is_file():
            return OmeImage(path, None, [path], [f"its axes and spacing are in {files[1].name}, which is missing"])
        root = _root_in(files[1])
    images = _images(root)
    own = [image for image in images if path.name in _file_names(image)]  # A plate's metadata covers all its files.
    if not images:
        return OmeImage(path, None, files)
    return _only(root, own if own and choice.series is None else images, choice, path, files)


def of_companion(path: Path, choice: Choice) -> OmeImage:
    root = _root_in(path)
    images = [image for image in _images(root) if _file_names(image)]
    if not images:
        raise Unreadable("it holds OME metadata, but names no TIFF file")
    source = _only(root, images, choice, path, [path])
    if len(source.files) == 1:
        raise Unreadable(f"its pixels are in {_file_names(images[0])[0]}, which is missing")
    return replace(source, tiff=source.files[1])


def _root_in(path: Path) -> Element:
    """Of a companion file, in whichever encoding it declares, or of a TIFF."""
    with decoding(path.name), open(path, "rb") as file:
        if file.read(2) not in (b"II", b"MM"):
            return ElementTree.parse(path).getroot()
        with tifffile.TiffFile(path) as tiff:
            return ElementTree.fromstring(str(tiff.ome_metadata))


def _images(root: Element) -> list[Element]:
    return [image for image in root.findall("{*}Image") if image.find("{*}Pixels/{*}TiffData") is not None]


def _file_names(image: Element) -> list[str]:
    names = (uuid.get("FileName") for uuid in image.findall("{*}Pixels/{*}TiffData/{*}UUID"))
    return list(dict.fromkeys(filter(None, names)))


def _only(root: Element, images: list[Element], choice: Choice, path: Path, files: list[Path]) -> OmeImage:
    chosen = images[pick("images", "--series", choice.series, [image.get("Name", "") for image in images])]
    for image in root.findall("{*}Image"):
        if image is not chosen:
            root.remove(image)
    if len(files) > 1:  # Otherwise tifffile would take this file for the one with the metadata.
        root.attrib.pop("UUID", None)
    named = [path.parent / name for name in _file_names(chosen) if (path.parent / name).is_file()]
    return OmeImage(path, ElementTree.tostring(root, encoding="unicode"), list(dict.fromkeys(files + named)))


def complete(stored: Stored, xml: str) -> None:
    pixels = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")[0]
    sizes = [float(pixels.get(f"PhysicalSize{letter}", 0)) for letter in "XYZ"]
    named = [units.named(pixels.get(f"PhysicalSize{letter}Unit", "um")) for letter in "XYZ"]
    if sizes[0]:
        stored.unit = named[0]
        stored.steps = scaling(*(units.convert(size, unit, named[0]) for size, unit in zip(sizes, named, strict=True)))
    stored.channels = [channel.get("Name") or channel.get("Fluor", "") for channel in pixels.findall("{*}Channel")]
    if interval := float(pixels.get("TimeIncrement", 0)):
        stored.clock = Clock(interval, units.named(pixels.get("TimeIncrementUnit", "s")))
        return
    times = {  # Bio-Formats often gives only the time of each plane.
        int(plane.get("TheT", 0)): units.convert(float(delta), units.named(plane.get("DeltaTUnit", "s")), "s")
        for plane in pixels.findall("{*}Plane")
        if (delta := plane.get("DeltaT")) and plane.get("TheZ", "0") == plane.get("TheC", "0") == "0"
    }
    if len(times) > 1:
        stored.clock = Clock((times[max(times)] - times[min(times)]) / (max(times) - min(times)) or None, "s")


def options(like: Recording) -> dict[str, Any]:
    """For tifffile.imwrite. OME has no way to give an interval without its unit."""
    grid, clock = units.in_one_of(like.grid, units.LENGTHS), units.clock_in(like.clock, units.TIMES)
    metadata: dict[str, Any] = {}
    if grid.unit or set(grid.spacing) != {1}:
        for letter, step in zip("XYZ", grid.spacing[::-1], strict=False):
            metadata[f"PhysicalSize{letter}"] = step
            metadata[f"PhysicalSize{letter}Unit"] = _SYMBOLS.get(grid.unit, grid.unit)
    if clock.unit:
        metadata |= {"TimeIncrement": clock.interval, "TimeIncrementUnit": _SYMBOLS.get(clock.unit, clock.unit)}
    return {"ome": True, "metadata": metadata}
