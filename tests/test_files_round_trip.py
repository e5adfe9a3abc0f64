"""Random geometries and units go through every pair of formats. Neither end uses the package's own code."""

import json
import struct
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
import tifffile
import zarr
from image_files import enhanced, item, ngff, read, series, write_like
from scipy.spatial.transform import Rotation

from itk_sobolev_rc._files import ome_zarr, writing

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SIZES = {  # In metres or seconds, by every spelling that a format allows.
    **dict.fromkeys(("m", "meter", "s", "sec", "second"), 1),
    **dict.fromkeys(("cm", "centimeter"), 1e-2),
    **dict.fromkeys(("mm", "millimeter", "ms", "msec", "millisecond"), 1e-3),
    **dict.fromkeys(("um", "µm", "micron", "micrometer"), 1e-6),
    **dict.fromkeys(("nm", "nanometer"), 1e-9),
    **dict.fromkeys(("Å", "angstrom"), 1e-10),
    **dict.fromkeys(("min", "minute"), 60),
    **dict.fromkeys((None, "", "pixel", "unit", "unknown", "?")),
}
RAS = np.diag([-1, -1, 1])


@dataclass
class Content:
    pixels: np.ndarray  # t, z, y, x
    steps: np.ndarray  # A column for x, y and z, in LPS.
    origin: np.ndarray
    unit: str | None
    interval: float = 1
    time_unit: str | None = None

    @property
    def spacing(self):
        return np.linalg.norm(self.steps, axis=0)

    @property
    def array(self):
        return self.pixels if len(self.pixels) > 1 else self.pixels[0]


def draw(rng, units, time_units=(), turned=True, shifted=True):
    frames = rng.choice([1, 3]) if time_units else 1
    steps = np.diag(rng.uniform(0.2, 4, 3))
    if turned:
        steps[:2, 2] = rng.choice([0, 0.3]) * rng.normal(size=2)  # A shear, as by a tilted gantry.
        steps = Rotation.random(random_state=rng).as_matrix() @ steps * [1, 1, rng.choice([1, -1])]
    pixels = rng.integers(0, 999, (frames, rng.choice([1, 2, 5]), 6, 7)).astype("u2")
    unit, time_unit = (names[rng.integers(len(names))] for names in (units, time_units or [None]))
    return Content(pixels, steps, rng.uniform(-300, 300, 3) * shifted, unit, rng.uniform(0.1, 9), time_unit)


def make_nifti(rng):
    c = draw(rng, ["meter", "mm", "micron", "unknown"], ["sec", "msec"])
    affine = np.vstack([RAS @ np.c_[c.steps, c.origin], [0, 0, 0, 1]])
    image = (nibabel.Nifti1Image if rng.random() < 0.5 else nibabel.Nifti2Image)(c.array.T, affine)
    image.header.set_xyzt_units(c.unit, c.time_unit)
    image.header["pixdim"][4] = c.interval
    image.to_filename("in.nii.gz")
    return "in.nii.gz", c


def make_nrrd(rng):
    c = draw(rng, ["mm", "um", "cm", "angstrom"], ["s", "min"])
    header = {"space": "RAS", "space directions": (RAS @ c.steps).T, "space origin": RAS @ c.origin}
    header["space units"] = [c.unit] * 3
    if len(c.pixels) > 1:
        header["space directions"] = np.vstack([header["space directions"], [np.nan] * 3])
        header |= {"kinds": ["space"] * 3 + ["time"], "spacings": [np.nan] * 3 + [c.interval]}
        header["units"] = ["", "", "", c.time_unit]
    nrrd.write("in.nrrd", c.array.T, header)
    return "in.nrrd", c


def make_by_itk(rng, name, unit, turned):
    c = draw(rng, [unit], turned=turned)
    image = sitk.GetImageFromArray(c.array)
    image.SetSpacing(c.spacing)
    image.SetOrigin(c.origin)
    image.SetDirection((c.steps / c.spacing).ravel())
    sitk.WriteImage(image, name)
    return name, c


def make_dicom(rng, multiframe):
    c = draw(rng, ["mm"], ["ms"])
    c.steps[:, 2] *= np.sign(np.linalg.det(c.steps))  # Slices are sorted along their normal.
    if c.pixels.shape[1] == 1:
        c.steps[:, 2] = np.cross(*(c.steps / c.spacing).T[:2])
    orientation, size = (c.steps / c.spacing).T[:2].ravel().round(8).tolist(), c.spacing[1::-1].round(8).tolist()
    points = c.origin + np.outer(range(c.pixels.shape[1]), c.steps[:, 2])
    if multiframe:
        order = rng.permutation(list(np.ndindex(c.pixels.shape[:2])))
        delays = [item(NominalCardiacTriggerDelayTime=t * c.interval) for t, _ in order]
        each = [{"CardiacSynchronizationSequence": [delay]} for delay in delays]
        enhanced("in/a.dcm", c.pixels[tuple(order.T)], points[order[:, 1]], each, orientation, size)
        return "in", c
    for t, volume in enumerate(c.pixels):
        more = {"ImageOrientationPatient": orientation, "PixelSpacing": size, "TriggerTime": round(t * c.interval, 8)}
        series(f"in/{-t}", volume, points, **more)
    return "in", c


def make_imagej(rng):
    c = draw(rng, ["micron", "nm", "mm", "Å", "pixel"], ["sec", "min", "ms"], turned=False)
    metadata = {"axes": "TZYX", "unit": c.unit.replace("Å", "\\u00C5"), "spacing": c.spacing[2]}
    metadata |= {"finterval": c.interval, "tunit": c.time_unit}
    metadata |= {f"{axis}origin": value for axis, value in zip("xyz", -c.origin / c.spacing, strict=True)}
    tifffile.imwrite("in.tif", c.pixels, imagej=True, resolution=tuple(1 / c.spacing[:2]), metadata=metadata)
    return "in.tif", c


def make_ome_tiff(rng):
    c = draw(rng, ["µm", "nm", "Å", "m"], ["s", "min", "ms"], turned=False, shifted=False)
    metadata = {"axes": "TZYX", "TimeIncrement": c.interval, "TimeIncrementUnit": c.time_unit}
    for axis, step in zip("XYZ", c.spacing, strict=True):
        metadata |= {f"PhysicalSize{axis}": step, f"PhysicalSize{axis}Unit": c.unit}
    tifffile.imwrite("in.ome.tif", c.pixels, metadata=metadata, photometric="minisblack")
    return "in.ome.tif", c


def make_zarr(rng):
    c = draw(rng, ["micrometer", "angstrom", "centimeter", None], ["minute", "millisecond"], turned=False)
    axes, n = {"t": c.time_unit} | dict.fromkeys("zyx", c.unit), c.array.ndim
    scale, shift = [c.interval, *c.spacing[::-1]], [0, *c.origin[::-1]]
    ngff("in.zarr", c.array, dict(list(axes.items())[-n:]), scale[-n:], shift[-n:], version=int(rng.choice([2, 3])))
    return "in.zarr", c


def back_nifti(path):
    data = Path(path).read_bytes()
    first = struct.unpack_from("<i", data)[0] == 348
    sform = np.frombuffer(data, "<f4" if first else "<f8", 12, 280 if first else 400).reshape(3, 4)
    code = data[123 if first else 500]
    interval = np.frombuffer(data, sform.dtype, 8, 76 if first else 104)[4]
    unit, time_unit = [None, "m", "mm", "um"][code & 7], [None, "s", "ms"][code >> 3]
    pixels = np.frombuffer(data, "<u2", offset=352 if first else 544)
    return Content(pixels, RAS @ sform[:, :3], RAS @ sform[:, 3], unit, interval, time_unit)


def back_nrrd(path):
    pixels, header = nrrd.read(path, index_order="C")
    assert header.get("space", "left-posterior-superior").startswith("left-posterior-superior")
    n, steps, origin = pixels.ndim, np.eye(4), np.zeros(4)
    steps[:n, :n], origin[:n] = np.transpose(header["space directions"]), header["space origin"]
    names = header["space units"]
    return Content(pixels, steps[:3, :3], origin[:3], names[0], steps[3, 3], names[-1])


def back_meta_image(path):
    image = sitk.ReadImage(path)
    n, steps, origin = image.GetDimension(), np.eye(4), np.zeros(4)
    steps[:n, :n], origin[:n] = np.reshape(image.GetDirection(), (n, n)) * image.GetSpacing(), image.GetOrigin()
    unit = None if b"DistanceUnits = ?" in Path(path).read_bytes() else "mm"
    return Content(sitk.GetArrayFromImage(image), steps[:3, :3], origin[:3], unit, steps[3, 3], "s")


def back_imagej(path):
    with tifffile.TiffFile(path) as file:
        pixels, m, resolution = file.asarray(), file.imagej_metadata, file.pages[0].resolution
    spacing = np.array([1 / resolution[0], 1 / resolution[1], m.get("spacing", 1)])
    origin = -spacing * [m.get(f"{axis}origin", 0) for axis in "xyz"]
    return Content(pixels, np.diag(spacing), origin, m["unit"], m.get("finterval"), m.get("tunit", "sec"))


def back_ome_tiff(path):
    m = ElementTree.fromstring(tifffile.tiffcomment(path)).find("{*}Image/{*}Pixels").attrib
    assert m["PhysicalSizeXUnit"] in ("m", "cm", "mm", "µm", "nm", "Å", "pixel")
    steps = np.diag([float(m.get(f"PhysicalSize{axis}", 1)) for axis in "XYZ"])
    interval = float(m.get("TimeIncrement", 1))
    return Content(
        tifffile.imread(path), steps, np.zeros(3), m["PhysicalSizeXUnit"], interval, m.get("TimeIncrementUnit")
    )


def back_zarr(path):
    pyramid = json.loads(Path(path, "zarr.json").read_text())["attributes"]["ome"]["multiscales"][0]
    scale, shift = pyramid["datasets"][0]["coordinateTransformations"]
    axes = zip(pyramid["axes"], scale["scale"], shift["translation"], strict=True)
    by_name = {axis["name"]: (axis.get("unit"), step, start) for axis, step, start in axes}
    assert all(unit is None or len(unit) > 4 for unit, _, _ in by_name.values())  # Spelt out.
    units, steps, origin = zip(*(by_name.get(name, (None, 1, 0)) for name in "xyzt"), strict=True)
    pixels = zarr.open_array(f"{path}/0")[:]
    return Content(pixels, np.diag(steps[:3]), np.array(origin[:3]), units[0], steps[3], units[3])


MAKERS = {
    "nifti": make_nifti,
    "nrrd": make_nrrd,
    "metaimage": lambda rng: make_by_itk(rng, "in.mha", "mm", turned=True),
    "mrc": lambda rng: make_by_itk(rng, "in.mrc", "Å", turned=False),
    "dicom": lambda rng: make_dicom(rng, multiframe=False),
    "enhanced": lambda rng: make_dicom(rng, multiframe=True),
    "imagej": make_imagej,
    "ome-tiff": make_ome_tiff,
    "ome-zarr": make_zarr,
}
READERS = {
    "out.nii": back_nifti,
    **dict.fromkeys(("out.nrrd", "out.nhdr", "out.seg.nrrd"), back_nrrd),
    **dict.fromkeys(("out.mha", "out.mhd"), back_meta_image),
    "out.tif": back_imagej,
    "out.ome.tif": back_ome_tiff,
    "out.ome.zarr": back_zarr,
}


def write(recording, name, labels):
    """Returns whether the format keeps the place of this image."""
    if name.endswith(".zarr"):
        array = ome_zarr.create(Path(name), recording, recording.grid.shape, "u2")
        array[:] = labels.reshape(array.shape)
        ome_zarr.describe(Path(name), recording)
        return not recording.oriented
    write_like(recording, name, labels)
    return "cannot keep" not in (writing.lost_geometry(Path(name), recording) or "")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("source", MAKERS)
def test_every_pair_of_formats(source, seed):
    path, given = MAKERS[source](np.random.default_rng([seed, *source.encode()]))
    recording, is_series = read(path), len(given.pixels) > 1
    assert (np.asarray(recording.frames).reshape(given.pixels.shape) == given.pixels).all()
    n, labels = recording.grid.ndim, given.pixels % 4
    for name, back in READERS.items():
        if name == "out.seg.nrrd" and is_series:
            continue
        placed, found = write(recording, name, labels), back(name)
        assert (found.pixels.ravel() == labels.ravel()).all(), name
        assert (SIZES[found.unit] is None) == (SIZES[given.unit] is None), name
        factor = (SIZES[found.unit] or 1) / (SIZES[given.unit] or 1)
        np.testing.assert_allclose(found.spacing[:n] * factor, given.spacing[:n], rtol=1e-5, err_msg=name)
        assert placed or name.endswith((".tif", ".zarr"))
        if placed:
            np.testing.assert_allclose(found.steps[:, :n] * factor, given.steps[:, :n], atol=1e-5, err_msg=name)
            np.testing.assert_allclose(found.origin * factor, given.origin, atol=1e-3, err_msg=name)
        if is_series:
            seconds = given.interval * SIZES[given.time_unit]
            assert found.interval * SIZES[found.time_unit] == pytest.approx(seconds, rel=1e-5), name
        again = read(name)  # And the package reads what it wrote.
        assert (np.asarray(again.frames).ravel() == labels.ravel()).all(), name
        assert (again.grid.unit is None) == (SIZES[given.unit] is None), name

    if source in ("dicom", "enhanced") and not is_series:
        write_like(recording, "out.dcm", labels)
        result, painted = pydicom.dcmread("out.dcm"), np.zeros_like(labels[0])
        for plane, groups in zip(result.pixel_array, result.PerFrameFunctionalGroupsSequence, strict=True):
            index = np.linalg.solve(given.steps, groups.PlanePositionSequence[0].ImagePositionPatient - given.origin)
            np.testing.assert_allclose(index, [0, 0, round(index[2])], atol=1e-4)
            painted[round(index[2])][plane > 0] = groups.SegmentIdentificationSequence[0].ReferencedSegmentNumber
        assert (painted == labels[0]).all()
