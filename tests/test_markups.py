"""3D Slicer's markups as pixels of an image."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from itk_sobolev_rc._files import markups
from itk_sobolev_rc._images.image import Image

TURNED = (0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
IMAGE = Image.from_xyz(np.zeros((10, 30, 40)), (0.5, 0.5, 2), (10, -20, 30), TURNED, unit="mm")


def control_points(indices, factors=1):
    positions = IMAGE.points_at(np.array(indices)) * factors
    return [{"label": f"F-{k}", "position": position.tolist()} for k, position in enumerate(positions, 1)]


@pytest.fixture
def read(tmp_path):
    def run(markup, image=IMAGE, encoding="utf-8"):
        (tmp_path / "a.mrk.json").write_text(json.dumps({"markups": [markup]}), encoding)
        return markups.read(tmp_path / "a.mrk.json", image)

    return run


@pytest.mark.parametrize(
    ("space", "factors"),
    [
        ({}, 1),
        ({"coordinateSystem": "RAS", "coordinateUnits": "mm"}, (-1, -1, 1)),
        ({"coordinateSystem": "LPS", "coordinateUnits": "um"}, 1000),
        ({"coordinateUnits": ["cm", "UCUM", "centimeter"]}, 0.1),
    ],
)
def test_points_in_any_space_and_unit(read, space, factors):
    points = [*control_points([(2, 5, 7), (9, 29, 0)], factors), {"position": "", "positionStatus": "undefined"}]
    marks = read({"type": "Fiducial", "controlPoints": points} | space, encoding="utf-16")
    assert [(name, pixel.tolist()) for name, pixel in marks.points] == [("F-1", [[2, 5, 7]]), ("F-2", [[9, 29, 0]])]


def test_a_plane_without_a_unit(read):
    marks = read({"type": "Fiducial", "controlPoints": [{"position": [7, 5, 0]}]}, Image.plain(np.zeros((9, 9))))
    assert marks.points[0].indices.tolist() == [[5, 7]]


@pytest.mark.parametrize("kind", ["Line", "Angle", "Curve", "ClosedCurve"])
def test_a_stroke_is_one_piece_through_its_control_points(read, kind):
    knots = [(1, 4, 4), (4, 25, 12), (8, 8, 33)][: 2 if kind == "Line" else 3]
    mask = np.zeros(IMAGE.shape, bool)
    mask[tuple(read({"type": kind, "controlPoints": control_points(knots)}).strokes[0].indices.T)] = True
    assert ndimage.label(mask)[1] == 1 and all(mask[knot] for knot in knots) and mask.sum() < 160
    assert mask[:, :10, 18].any() == (kind == "ClosedCurve")


def test_an_roi_is_a_box(read):
    centre = IMAGE.points_at(np.array([[4, 10.5, 35]]))[0]
    roi = {"type": "ROI", "center": centre.tolist(), "orientation": list(TURNED), "size": [8, 3, 5]}
    assert read(roi).boxes == [(slice(3, 6), slice(8, 14), slice(27, 40))]
    mirrored = np.diag([-1, -1, 1])
    roi |= {
        "center": (mirrored @ centre).tolist(),
        "orientation": (mirrored @ np.reshape(TURNED, (3, 3))).ravel().tolist(),
    }
    assert read(roi | {"coordinateSystem": "RAS"}).boxes == [(slice(3, 6), slice(8, 14), slice(27, 40))]


@pytest.mark.parametrize(
    ("markup", "words"),
    [
        ({"type": "Fiducial", "controlPoints": control_points([(1, 1, 1), (10, 1, 1)])}, "the point F-2 at .* outside"),
        ({"type": "Fiducial", "controlPoints": [{"position": [1, 2]}]}, "must be 3 numbers"),
        ({"type": "Fiducial", "controlPoints": [{"position": [1, 2, "3"]}]}, "must be a number"),
        ({"type": "Fiducial", "controlPoints": []}, "no point"),
        ({"type": "Fiducial", "coordinateSystem": "IJK"}, "coordinateSystem must be"),
        ({"type": "Plane"}, "type must be"),
        ({"type": "ROI", "center": [500, 0, 0], "size": [1, 1, 1]}, "the ROI at .* outside"),
        ({"type": "ROI", "insideOut": True}, "inside out"),
        (3, "not a 3D Slicer markups file"),
    ],
)
def test_errors_name_the_file_and_the_markup(read, markup, words):
    with pytest.raises(ValueError, match=f"a.mrk.json: .*{words}"):
        read(markup)


def test_millimetres_are_not_taken_for_micrometres(read):
    with pytest.raises(ValueError, match="mm LPS lies outside"):
        read({"type": "Fiducial", "controlPoints": control_points([(1, 1, 1)])}, replace(IMAGE, unit="um"))
