"""Run the translated command, with the files that it needs and the parameter file that records it."""

import itertools
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ... import _cli
from ..._base.arrays import Array
from ..._files import label_files, writing
from ..._files.protection import Protected
from ..._files.recording import Choice, Recording
from .. import arguments, outputs
from . import parameters
from .parameters import Values
from .translation import Translation


def say(message: str) -> None:
    print(f"sobolev-rc-classic: {message}", file=sys.stderr)


def run(values: Values, output: Path, parameter_file: Path | None) -> int:
    writing.check_format(output)
    for path in (output, Path(f"{output}.json")):
        writing.check_folder(path)
    recording = _read(values["image_name"])
    translation = Translation(values, recording, output)
    inputs = [*recording.files, *translation.inputs, *filter(None, [parameter_file])]
    text = parameters.as_json(values, recording.grid.ndim)
    record = _record(output, text, inputs)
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
    if status == 0 and record:
        with writing.Staging() as staging:
            staging.draft(record).write_text(text, encoding="utf-8")
    return status


def _record(output: Path, text: str, inputs: list[Path]) -> Path | None:
    """Where the parameters go. None if the run only repeats the record that it was given."""
    usual = Path(f"{output}.json")
    if not Protected(inputs).covers(usual):
        return usual
    if usual.is_file() and usual.read_bytes().splitlines() == text.encode().splitlines():
        return None
    others = (Path(f"{output}.{number}.json") for number in itertools.count(2))
    record = next(path for path in others if not path.exists())
    say(f"note: {usual} is an input and stays as it is; this run's parameters go to {record}")
    return record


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
