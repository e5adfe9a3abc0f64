"""Write a result's labels and its table, with the names and colours that it has on the screen."""

import warnings
from dataclasses import replace
from pathlib import Path

from .._files import writing
from .._files.protection import Protected
from .._files.recording import suffix
from .._images.regions import regions
from .._measuring import sheets
from .._scans import Scan, measure, write
from . import colours
from .structures import Snapshot
from .subject import ChosenImage

_KEEP_NAMES = (".seg.nrrd", ".dcm", ".zip", *sheets.FORMATS)


def usual_ending(subject: ChosenImage, state: Snapshot) -> str:
    """That of the image's own format, unless the names would be lost there."""
    if _has_names(state):
        return ".dcm" if "dicom" in subject.like.headers else ".seg.nrrd"
    ending = writing.suffix_for(subject.path) if subject.path else ".tif"
    return ending if ending in writing.WRITERS else ".ome.tif"


def save_labels(path: Path, subject: ChosenImage, state: Snapshot) -> None:
    _check_target(path, subject)
    write(path, state.labels, like=subject.scan, names=_described(subject, state))
    if _has_names(state) and suffix(path) not in _KEEP_NAMES:
        warnings.warn(f"{path.name} cannot keep names and colours; .seg.nrrd and .dcm can", stacklevel=1)


def save_table(path: Path, subject: ChosenImage, state: Snapshot) -> None:
    _check_target(path, subject)
    columns = measure(state.labels, subject.scan, names=_described(subject, state))
    write(path, columns | {"frame": columns["frame"] + (subject.frame[-1] if subject.frame else 0)})


def _has_names(state: Snapshot) -> bool:
    return any(structure.segment.name for structure in state.structures.values())


def _described(subject: ChosenImage, state: Snapshot) -> Scan:
    segments = {region.label: state.structure(region.label).segment for region in regions(state.labels)}
    coloured = {label: replace(one, colour=one.colour or colours.usual(label)) for label, one in segments.items()}
    return Scan(replace(subject.like, segments=coloured))


def _check_target(path: Path, subject: ChosenImage) -> None:
    """Another reader may have opened the image, and then only the layer knows its file."""
    protected = Protected(filter(None, (subject.path, *subject.like.files)))
    if any(map(protected.covers, writing.files_of(path))):
        raise ValueError(f"{path.name} is the image itself; choose another name")
