"""Run the translated command, with the files that it needs and the parameter file that records it."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ... import _cli
from ..._base.arrays import Array
from ..._files import label_files, writing
from ..._files.recording import Choice, Recording
from .. import arguments, outputs
from . import parameters
from .parameters import Values
from .translation import Translation


def say(message: str) -> None:
    print(f"sobolev-rc-classic: {message}", file=sys.stderr)


def run(values: Values, output: Path) -> int:
    record = Path(f"{output}.json")
    writing.check_format(output)
    for path in (output, record):
        writing.check_folder(path)
    recording = _read(values["image_name"])
    translation = Translation(values, recording, output)
    inputs = [*recording.files, *translation.inputs]
    for path in (output, *(path for path in translation.files if path.exists())):
        outputs.arrange(arguments.parser().parse_args([values["image_name"], "-o", str(path)]), inputs)

    for note in translation.notes:
        say(f"note: {note}")
    print(shlex.join(["sobolev-rc", *translation.line]), flush=True)
    new, status = [path for path in translation.files if not path.exists()], 1
    try:
        _write(translation.files, recording)
        status = _cli.main(translation.line)
    finally:
        _remove(new if status else [])
    if status == 0:
        with writing.Staging() as staging:
            staging.draft(record).write_text(parameters.as_json(values, recording.grid.ndim), encoding="utf-8")
    return status


def _read(path: str) -> Recording:
    recording = label_files.read_named(path, Choice())
    if len(recording.frames) > 1 or recording.grid.channel_axis:
        raise ValueError(f"{path}: this command takes one grey image; sobolev-rc takes colour and time series")
    return recording


def _write(files: dict[Path, Array], like: Recording) -> None:
    with writing.Staging() as staging:
        for path, array in files.items():
            path.parent.mkdir(exist_ok=True)
            if array.dtype.kind == "f":
                writing.write_image(staging.draft(path), array[None].astype(np.float32), like)
            else:
                writing.write_labels(staging.draft(path), array[None], like)


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink(missing_ok=True)
            path.parent.rmdir()  # Succeeds once it is empty.
