"""JSON and other text files as people and other programs save them."""

import json
from pathlib import Path
from typing import Any

_LARGEST = 2**25  # Bytes: some 50,000 of Slicer's points.
_DEEPEST = 32  # Far more levels than any file of ours or Slicer's has, and far fewer than Python can recurse.
_TOO_DEEP = "its lists or objects are nested too deeply"


def read_text(path: Path) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark. Errors leave it to the caller to name the file."""
    try:
        with open(path, "rb") as file:
            too_large = path.stat().st_size > _LARGEST or len(data := file.read(_LARGEST + 1)) > _LARGEST
        if too_large:
            raise ValueError(f"it has more than {_LARGEST // 2**20} MB, far too much for markups or settings")
        return data.decode(json.detect_encoding(data), "surrogatepass").lstrip("\N{BYTE ORDER MARK}")
    except OSError as error:
        raise ValueError(error.strerror) from error
    except UnicodeDecodeError as error:
        raise ValueError("it is neither UTF-8 nor UTF-16 text; save it as UTF-8") from error


def read_json(path: Path) -> Any:
    try:
        content = json.loads(read_text(path), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON: {error}") from error
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    _check_depth(content)
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} appears twice")
        found[key] = value
    return found


def _check_depth(content: Any) -> None:
    level = [content]
    for _ in range(_DEEPEST):
        containers = [
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        ]
        level = [item for container in containers for item in container]
    if level:
        raise ValueError(_TOO_DEEP)
