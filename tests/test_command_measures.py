"""The table's measures and the meshes, on shapes whose true values are known."""

import math
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from scenes import ball, rows, two_balls
from scipy import special
from scipy.spatial.transform import Rotation

from itk_sobolev_rc._files import meshes
from itk_sobolev_rc._files.recording import Recording
from itk_sobolev_rc._images.image import Image
from itk_sobolev_rc._measuring import table

TURN = Rotation.from_euler("xyz", (20, 35, 50), degrees=True).as_matrix()
GRIDS = {  # A column for each of x, y, z.
    "cubic": np.eye(3),
    "thick slices": np.diag([0.6, 0.6, 3]),
    "turned and mirrored": TURN @ np.diag([0.8, -0.8, 2]),
    "tilted gantry": np.array([[1, 0, 0], [0, 0.866, 0], [0, -0.5, 2]]),
}
CENTRE = np.array([100.3, -40.2, 7.4])
AS_GIVEN = ("--init", "seeds.nrrd", "--max-iterations", 0)


def scene(steps, is_inside, reach):
    """A grid around CENTRE, and the mask of a shape on it."""
    n, spacing = len(steps), np.linalg.norm(steps, axis=0)
    half = (np.abs(np.linalg.inv(steps)).sum(axis=1) * reach).astype(int) + 2
    origin = CENTRE[:n] - steps @ (half + np.array([0.3, 0.17, 0.41])[:n])
    grid = Image.from_xyz(np.zeros(2 * half[::-1] + 1), spacing, origin, steps / spacing, unit="mm")
    points = grid.points_at(np.moveaxis(np.indices(grid.shape), 0, -1))
    return grid, is_inside(points - CENTRE[:n]).astype(np.uint8)


def sphere(steps, radius):
    return scene(steps, lambda p: np.linalg.norm(p, axis=-1) < radius, radius)


def measured(grid, labels):
    (row,) = table.measure("a", 0, grid, labels, Recording(grid.pixels[None], grid), {})
    return row


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("radius", [8, 15])
def test_a_ball_on_any_grid(name, radius):
    row = measured(*sphere(GRIDS[name], radius))
    assert row["size"] == pytest.approx(4 / 3 * math.pi * radius**3, rel=0.02)
    assert row["surface_area"] == pytest.approx(4 * math.pi * radius**2, rel=0.03)
    assert row["largest_diameter"] == pytest.approx(2 * radius, abs=0.3) and 0.97 < row["sphericity"] <= 1
    assert [row[f"centroid_{axis}"] for axis in "xyz"] == pytest.approx(CENTRE, abs=0.1 * np.abs(GRIDS[name]).max())
    assert (row["size_unit"], row["surface_unit"]) == ("mm^3", "mm^2")


@pytest.mark.parametrize(("name", "loss"), [("cubic", 0.03), ("thick slices", 0.08)])
@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["upright", "turned"])
def test_a_cube_loses_a_little_at_its_edges(name, loss, turn):
    row = measured(*scene(GRIDS[name], lambda p: np.abs(p @ turn).max(axis=-1) < 15, 26))
    assert 1 - loss < row["surface_area"] / 5400 <= 1
    assert row["sphericity"] == pytest.approx((math.pi / 6) ** (1 / 3), rel=1.1 * loss)
    assert 0 <= 30 * 3**0.5 - row["largest_diameter"] < np.linalg.norm(GRIDS[name].sum(axis=1))


@pytest.mark.parametrize("steps", [np.eye(2), np.diag([0.5, 1.5])])
def test_an_ellipse_has_a_perimeter(steps):
    grid, labels = scene(steps, lambda p: np.hypot(p[..., 0] / 24, p[..., 1] / 12) < 1, 24)
    row = measured(grid, labels)
    assert row["surface_area"] == pytest.approx(116.26, rel=0.02) and row["surface_unit"] == "mm"
    assert row["largest_diameter"] == pytest.approx(48, abs=1) and row["sphericity"] == pytest.approx(0.917, abs=0.02)
    as_volume = measured(Image.plain(grid.pixels[None], (7, *grid.spacing)), labels[None])
    assert as_volume["surface_area"] == row["surface_area"] and as_volume["size_unit"] == "unit^2"


def test_a_pixel_a_line_and_a_sheet():
    for box, area, diameter in (((1, 1, 1), 6, 0), ((1, 1, 200), None, 199), ((1, 200, 200), 80800, 199 * 2**0.5)):
        labels = np.pad(np.full(box, 2**40, np.uint64), 1)
        row = measured(Image.plain(labels), labels)
        assert row["label"] == 2**40 and row["largest_diameter"] == pytest.approx(diameter)
        assert area is None or row["surface_area"] == pytest.approx(area, rel=0.02)


def test_each_channel_has_its_columns(command):
    image, _, truth = two_balls()
    metadata = {"axes": "CYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite("a.ome.tif", np.stack([image, 127 - image]), metadata=metadata)
    command(
        "a.ome.tif",
        "-o",
        "l.tif",
        "--channel",
        "all",
        "--seeds",
        "otsu",
        "--channel-range",
        0,
        127,
        "--channel-range",
        0,
        9999,
        "--table",
        "t.csv",
        "--name",
        "2=left",
    )
    first, second = rows("t.csv")
    assert list(first)[15:19] == ["surface_area", "largest_diameter", "sphericity", "surface_unit"]
    assert float(first["mean_intensity_DAPI"]) == pytest.approx(image[truth == 3].mean())
    assert float(first["max_intensity_GFP"]) == 127 - image[truth == 3].min()
    assert first["mean_intensity"] == first["mean_intensity_DAPI"] and (first["name"], second["name"]) == ("", "left")


def volume_of(corners):
    return np.linalg.det(corners - CENTRE).sum() / 6


def read_stl(path):
    data = Path(path).read_bytes()
    records = np.frombuffer(data[84:], [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    assert len(records) == int.from_bytes(data[80:84], "little") and b"SPACE=LPS" in data[:80]
    return records


@pytest.mark.parametrize("name", GRIDS)
def test_a_balls_mesh_lies_on_the_ball_and_faces_outwards(name, tmp_path):
    grid, labels = sphere(GRIDS[name], 12)
    meshes.write(tmp_path / "a.stl", list(meshes.surfaces(labels, grid)), "mm")
    records = read_stl(tmp_path / "a.stl")
    corners = records["corners"].astype(float)
    assert volume_of(corners) == pytest.approx(4 / 3 * math.pi * 12**3, rel=0.02)
    assert np.abs(np.linalg.norm(corners - CENTRE, axis=-1) - 12).max() < 0.55 * max(grid.spacing)
    assert ((records["normal"] * (corners.mean(axis=1) - CENTRE)).sum(axis=1) > 0).all()


def test_meshes_are_closed_whatever_the_labels():
    labels = np.random.default_rng(0).integers(0, 3, (9, 10, 11))
    for mesh in meshes.surfaces(labels, Image.plain(labels)):
        edges = list(zip(mesh.triangles.ravel().tolist(), np.roll(mesh.triangles, 1, 1).ravel().tolist(), strict=True))
        assert len(set(edges)) == len(edges) and set(edges) == {(b, a) for a, b in edges}


@pytest.fixture
def volume(tmp_path):
    pixels, _, truth = two_balls(3, spacing=(2, 1, 1))
    for name, array in (("image", pixels), ("seeds", truth)):
        image = sitk.GetImageFromArray(array)
        image.SetSpacing((0.5, 0.5, 1))
        image.SetOrigin((10, -20, 30))
        sitk.WriteImage(image, tmp_path / f"{name}.nrrd")


def test_a_mesh_for_each_label(command, volume):
    command("image.nrrd", "-o", "l.nrrd", *AS_GIVEN, "--mesh", "part-{label}.stl", "--table", "t.csv")
    for row in rows("t.csv"):
        corners = read_stl(f"part-{row['label']}.stl")["corners"].astype(float)
        assert volume_of(corners) == pytest.approx(float(row["size"]), rel=0.03)
        assert corners.mean(axis=(0, 1)) == pytest.approx([float(row[f"centroid_{k}"]) for k in "xyz"], abs=0.05)


@pytest.mark.slow
def test_itk_reads_the_vtk_mesh_with_its_labels(command, volume):
    import itk

    command("image.nrrd", "-o", "l.nrrd", *AS_GIVEN, "--mesh", "all.vtk")
    command("image.nrrd", "-o", "l.nrrd", *AS_GIVEN, "--mesh", "all.stl")
    mesh, corners = itk.meshread("all.vtk", itk.F), read_stl("all.stl")["corners"]
    triangles = itk.array_from_vector_container(mesh.GetCellsArray()).reshape(-1, 5)[:, 2:]
    assert itk.array_from_vector_container(mesh.GetPoints())[triangles] == pytest.approx(corners)
    assert (
        itk.array_from_vector_container(mesh.GetPointData())[triangles] == np.where(corners[..., 0] < 20, 3, 7)
    ).all()


def test_meshes_of_a_series_and_of_a_plane(command, refused):
    frames = np.stack([ball((12, 12, 12), (6, 6, 6), radius) for radius in (3, 4)]).astype("u1")
    tifffile.imwrite("series.tif", frames, imagej=True, metadata={"axes": "TZYX"})
    tifffile.imwrite("plane.tif", frames[0, 6])
    refused("needs a volume", "plane.tif", "-o", "l.tif", "--mesh", "a.stl")
    refused("writes .stl, .vtk", "series.tif", "-o", "l.tif", "--mesh", "a.obj", status=2)
    refused("put {frame}", "series.tif", "-o", "l.tif", "--mesh", "a.stl")
    command("series.tif", "-o", "l.tif", "--init", "series.tif", "--max-iterations", 0, "--mesh", "{frame}.stl")
    assert 0 < len(read_stl("0.stl")) < len(read_stl("1.stl"))


@pytest.mark.parametrize("steps", [(0.7, 0.7, 5), (0.5, 0.5, 3), (1, 1, 8)])
@pytest.mark.parametrize(("radius", "slices"), [(6, 1), (10, 1), (10, 2), (25, 1), (25, 3)])
def test_a_flat_lesion_on_thick_slices_is_no_ball(steps, radius, slices):
    """The slices do not tell whether its rim is sharp or round, so it lies between a coin and a spheroid."""
    z, y, x = np.indices((slices + 2, 105, 105))
    labels = ((np.hypot(y - 52, x - 52) * steps[0] <= radius) & (z > 0) & (z <= slices)).astype(np.uint8)
    row, height = measured(Image.plain(labels, steps[::-1]), labels), slices * steps[2]
    coin = 2 * math.pi * radius * (radius + height)
    semi_axes = np.array([radius, radius, 3 * height / 4])
    spheroid = 4 * math.pi * semi_axes.prod() * special.elliprg(*semi_axes**-2)
    assert 0.98 * spheroid < row["surface_area"] < coin and (height >= radius or row["sphericity"] < 0.95)


def test_no_surface_is_below_that_of_a_ball():
    rng = np.random.default_rng(0)
    for _ in range(100):
        labels = np.pad(np.ones(rng.integers(1, 5, 3), np.uint8), 1)
        row = measured(Image.plain(labels, rng.choice([0.5, 1, 1, 5], 3)), labels)
        assert row["surface_area"] >= (36 * math.pi * row["size"] ** 2) ** (1 / 3) * (1 - 1e-12)


def mesh_volume(labels, keep=lambda corners: slice(None)):
    (mesh,) = meshes.surfaces(labels, Image.plain(labels))
    corners = mesh.points[mesh.triangles]
    corners = corners[keep(corners)]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    return (areas[:, 2] * corners[..., 2].mean(axis=1)).sum()  # By columns along z, so a cut across x may be open.


@pytest.mark.parametrize("box", [(1, 1, 1), (1, 1, 40), (2, 2, 40), (1, 3, 40), (1, 20, 20), (3, 3, 3)])
def test_a_thin_objects_mesh_keeps_its_volume(box):
    assert mesh_volume(np.pad(np.ones(box, np.uint8), 1)) == pytest.approx(math.prod(box), rel=0.01)


@pytest.mark.parametrize("width", [1, 2])
def test_a_rib_keeps_its_volume_also_on_a_large_body(width):
    labels = ball((30, 30, 80), (15, 15, 15), 13).astype(np.uint8)
    labels[15 : 15 + width, 15 : 15 + width, 15:] = 1
    rib = mesh_volume(labels, lambda corners: np.abs(corners[..., 0].mean(axis=1) - 55) < 15)
    assert rib == pytest.approx(30 * width**2, rel=0.1)
