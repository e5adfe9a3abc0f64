"""Open any image file. A format's library is imported only when a file needs it."""

from pathlib import Path

from .recording import Choice, Recording, Unreadable, suffix

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"BM")


def read(path: Path, choice: Choice) -> Recording:
    try:
        recording = _read(path, choice)
        recording.files = recording.files or (path,)
        return recording
    except FileNotFoundError as error:
        raise Unreadable("there is no such file" if not path.exists() else f"{error.filename} is missing") from error
    except PermissionError as error:
        raise Unreadable("there is no permission to read it") from error
    except (Unreadable, MemoryError, ImportError):
        raise
    except Exception as error:  # Decoders raise all kinds.
        raise Unreadable(f"it is truncated or damaged ({error})") from error


def fields(path: Path) -> list[Path]:
    """The images of a plate or of a store with several, each of which can be read; of anything else, itself."""
    return [path]


def stem(path: Path) -> str:
    """A name for the outputs of an image. That of an image within a store tells where in the store it is."""
    path = path.resolve() if path.name in ("", "..") else path
    store = next((folder for folder in path.absolute().parents if suffix(folder).endswith(".zarr")), None)
    if store and path.is_dir():
        return "_".join([stem(store), *path.absolute().relative_to(store).parts])
    if path.is_dir() and not suffix(path).endswith(".zarr"):
        return path.name
    return path.name[: len(path.name) - len(suffix(path))]


def _read(path: Path, choice: Choice) -> Recording:
    if path.is_dir() and (
        suffix(path).endswith(".zarr") or any((path / name).exists() for name in ("zarr.json", ".zgroup"))
    ):
        from . import ome_zarr

        return ome_zarr.read(path, choice)
    if path.is_dir():
        from . import dicom

        return dicom.read_folder(path, choice)
    if path.exists() and not path.is_file():
        raise Unreadable("it is not a regular file")
    with open(path, "rb") as file:
        start = file.read(132)
    if not start:
        raise Unreadable("it is empty")
    if start[128:] != b"DICM":
        if start.startswith(_TIFF):
            from . import tiff

            return tiff.read(path, choice)
        if start.startswith(_PICTURES):
            from . import pictures

            return pictures.read(path, choice)
    from . import dicom, medical

    return (
        dicom.read_file(path, choice)
        if start[128:] == b"DICM" or suffix(path) == ".dcm"
        else medical.read(path, choice)
    )
