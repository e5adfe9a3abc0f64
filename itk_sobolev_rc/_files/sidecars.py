"""The text headers of NRRD and MetaImage, and the files that hold a detached header's pixels."""

import codecs
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .recording import Unreadable, suffix

_DATA_FIELD = re.compile(r"(ElementDataFile\s*=|data ?file\s*:)\s*(.*)", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*%\d*d\S*)\s+(-?\d+)\s+(-?\d+)\s+(-?[1-9]\d*)(\s+\d+)?")  # Pattern, first, last, step.
DATA_SUFFIXES = {".mhd": ".zraw", ".nhdr": ".raw.gz"}
# What readers of these headers take for a pattern, a list, a drive or a folder, or strip from the line.
_MISREAD = re.compile(r"^(LIST|LOCAL|[\s=~-])|[%:\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", re.IGNORECASE)
_LONGEST_LINE = 2**24


def check_text(start: bytes) -> None:
    """Detached headers get edited by hand, and saved in forms that neither format allows."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise Unreadable("its header is UTF-16 text; save it as UTF-8")
    if re.match(rb"[ -~]+\r[^\n]", start):
        raise Unreadable("the lines of its header end in carriage returns; save it with line feeds")


def header_lines(file: IO[bytes]) -> Iterator[str]:
    """Up to where the pixels start, which is where the file is left."""
    is_nrrd = None
    while raw := file.readline(_LONGEST_LINE):
        try:
            line = raw.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            line = raw.decode("latin-1").strip()
        is_nrrd = line.startswith("NRRD") if is_nrrd is None else is_nrrd
        if is_nrrd and not line:
            return
        yield line
        if (field := _DATA_FIELD.fullmatch(line)) and field[2].upper() == "LOCAL":
            return


def data_files(path: Path) -> list[Path]:
    """Those that a NRRD or MetaImage header names: one, a numbered run, or a list."""
    with open(path, "rb") as file:
        lines = header_lines(file)
        value = next((field[2] for line in lines if (field := _DATA_FIELD.fullmatch(line))), "LOCAL")
        if value.upper() == "LOCAL":
            names = []
        elif value.split()[:1] == ["LIST"]:
            names = [line for line in lines if line]
        elif run := _NUMBERED.fullmatch(value):
            first, last, step = int(run[2]), int(run[3]), int(run[4])
            names = [run[1] % number for number in range(first, last + (1 if step > 0 else -1), step)]
        else:
            names = [value]
    return [path.parent / name for name in names]


def data_file_for(header: Path) -> Path:
    """Where to write its pixels: under its own name, if a header can state that."""
    stem = header.stem
    if _MISREAD.search(stem):
        plain = re.sub(r"[^A-Za-z0-9]+", "_", stem)
        stem = f"data_{plain}_{zlib.crc32(os.fsencode(stem)):08x}"  # The checksum keeps similar names apart.
    return header.with_name(stem + DATA_SUFFIXES[suffix(header)])


def analyze_pair(path: Path) -> list[Path]:
    """The .hdr and the .img of which this is one; nothing for any other name."""
    name = re.fullmatch(r"(.*)\.(hdr|img)(\.gz)?", path.name, re.IGNORECASE)
    if not name:
        return []
    pair = []
    for ending in (".hdr", ".img"):
        spellings = [path.with_name(name[1] + end) for end in (ending, ending + ".gz", ending.upper())]
        pair.append(path if f".{name[2].lower()}" == ending else next(filter(Path.exists, spellings), spellings[0]))
    return pair


def files_of(path: Path) -> list[Path]:
    """The file, and those that hold the rest of it if it is half of a pair or a detached header."""
    if suffix(path) in (".mhd", ".nhdr") and path.is_file():
        return [path, *data_files(path)]
    return analyze_pair(path) or [path]


def check_present(files: list[Path]) -> None:
    for file in files:
        if not file.is_file():
            raise Unreadable(f"a part of it is in {file.name}, which is missing")
