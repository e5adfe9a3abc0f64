"""``outline`` in whole scans: what lies far away does not count, and each structure has its own hints."""

import numpy as np
import pytest
from outline_scenes import mottled_body, noisy, trunk
from scenes import ball, dice
from scipy import ndimage

from itk_sobolev_rc import OutlineWarning, compare, outline

BALL = ball((40, 64, 64), (20, 32, 32), 12)
VOLUME = noisy(100 * BALL, 10)
ON_ONE_SLICE = np.s_[20:21, 17:48, 17:48]
TWINS = 1 * ball((100, 200), (50, 50), 15) + 2 * ball((100, 200), (50, 150), 15)
PLANE = noisy(100 * (TWINS > 0), 10)


def test_a_faint_organ_does_not_flood_the_body():
    image, organ, centre = mottled_body()
    assert dice(outline(image, [centre]).labels, organ) > 0.7


def test_a_click_deep_in_a_large_organ_does_not_stop_at_a_speck_of_noise():
    organ = ball((130,) * 3, (65,) * 3, 55)
    scan = (100 * organ + np.random.default_rng(0).normal(0, 15, organ.shape)).astype(np.int16)
    assert dice(outline(scan, [(65, 60, 62)], spacing=(1.5, 0.8, 0.8)).labels, organ) > 0.95


def test_a_crop_gives_the_same_pixels_as_the_scan():
    scan = noisy(60 * ball((300, 400), (150, 210), 9) - 900 * ~ball((300, 400), (150, 200), 130), 8)
    whole = outline(scan, [(150, 210)]).labels
    crop = np.s_[87:215, 141:280]
    assert dice(whole, ball(scan.shape, (150, 210), 9)) > 0.9
    assert (outline(scan[crop], [(150 - 87, 210 - 141)]).labels == whole[crop]).all()


def test_a_liver_takes_no_ribs_and_a_kidney_leaves_it_alone():
    image, liver, ribs = trunk()
    alone = outline(image, {1: [(40, 47, 70)]}).labels == 1
    both = outline(image, {1: [(40, 47, 70)], 2: [(12, 35, 28)]}).labels
    assert dice(alone, liver) > 0.8 and alone[ribs].mean() < 0.02
    assert ((both == 1) == alone).all() and both[12, 35, 28] == 2


@pytest.mark.slow
def test_neither_the_order_nor_the_number_of_clicks_matters():
    clicks = [(32 + 64 * (k // 8), 32 + 64 * (k % 8)) for k in range(40)]
    truth = sum((k + 1) * ball((320, 512), click, 5 if k < 20 else 20) for k, click in enumerate(clicks))
    image = noisy(100 * (truth > 0), 10, blur=1)
    forwards, backwards = (outline(image, order).labels for order in (clicks, clicks[::-1]))
    assert len(compare(forwards, truth).matched) == 40
    assert (forwards == np.where(backwards > 0, 41 - backwards, 0)).all()
    assert ((outline(image, clicks[25:26]).labels == 1) == (forwards == 26)).all()


def test_each_structure_has_its_own_box():
    left, right = np.s_[30:71, 30:71], np.s_[30:55, 130:171]
    labels = outline(PLANE, box={7: left, 3: right}).labels
    assert dice(labels == 7, TWINS == 1) > 0.93 and dice(labels[:55] == 3, TWINS[:55] == 2) > 0.9
    assert not (labels[55:] == 3).any()
    assert ((outline(PLANE, box=[left, right]).labels == 1) == (labels == 7)).all()
    assert np.unique(outline(PLANE, {5: (50, 150)}, box=[left, right]).labels).tolist() == [0, 5, 6]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("room", [(1, 1), (6, 6), (12, 12), (3, 14), (20, 8)])
def test_a_box_alone_gives_the_object_and_not_its_background(room, sign):
    box = np.s_[35 - room[0] : 66 + room[1], 35 - room[1] : 66 + room[0]]
    assert dice(outline(sign * PLANE, box=box).labels, TWINS == 1) > 0.93


def test_a_close_box_gives_a_crescent_and_not_what_it_holds():
    organ = ball((120, 120), (68, 60), 30)
    crescent = ball(organ.shape, (58, 60), 40) & ~organ
    crescent[75:] = False
    image = noisy(40 * organ - 800 * crescent, 15)
    assert dice(outline(image, box=np.s_[17:76, 19:102]).labels, crescent) > 0.85


def test_a_click_on_a_small_lesions_edge_does_not_give_the_organ():
    organ, lesion = ball((90,) * 3, (45,) * 3, 38), ball((90,) * 3, (40, 50, 45), 2.3)
    labels = outline(noisy(100 * organ + 40 * lesion, 4), [(40, 50, 47)]).labels
    assert labels.sum() < 5 * lesion.sum() and dice(labels, lesion) > 0.6


def test_the_threads_do_not_change_an_outline():
    assert (
        outline(VOLUME, [(20, 32, 32)], threads=1).labels == outline(VOLUME, [(20, 32, 32)], threads=3).labels
    ).all()


def test_an_outside_mark_of_one_structure_leaves_the_pixel_to_another():
    labels = outline(PLANE, {1: (50, 50), 2: (50, 150)}, {1: [(50, 150), (50, 152), (50, 62)]}).labels
    assert labels[50, 150] == labels[50, 152] == 2 and labels[50, 62] == 0


def test_a_box_on_one_slice_gives_what_lies_in_it():
    labels = outline(VOLUME, box=ON_ONE_SLICE).labels
    assert dice(labels[20], BALL[20]) > 0.9 and labels.sum() == labels[20].sum()
    assert dice(outline(VOLUME, box=np.s_[5:36, 17:48, 30:33]).labels[..., 30:33], BALL[..., 30:33]) > 0.9


def test_extend_finds_the_whole_from_a_box():
    assert dice(outline(VOLUME, box=ON_ONE_SLICE, extend=True).labels, BALL) > 0.9
    with pytest.raises(ValueError, match="extend needs a box or an outline on one slice"):
        outline(VOLUME, box=np.s_[5:36, 17:48, 17:48], extend=True)


@pytest.mark.parametrize("filled", [True, False])
def test_extend_keeps_an_outline_as_it_was_drawn(filled):
    area, drawn = ball((40, 64), (20, 32), 11), np.zeros_like(BALL)
    drawn[:, 30] = area if filled else area & ~ndimage.binary_erosion(area, np.ones((3, 3)))
    labels = outline(VOLUME, drawn, extend=True).labels
    assert (labels[:, 30] == area).all() and dice(labels, BALL) > 0.88


def test_a_wall_is_found_without_its_chamber():
    outer, inner = ball((110, 110), (55, 52), 28), ball((110, 110), (55, 52), 20)
    image = noisy(20 + 40 * outer + 140 * inner + 150 * (ball(outer.shape, (55, 88), 20) & ~outer), 6)
    loop = np.zeros_like(outer)
    loop[18:93, 15:90], loop[19:92, 16:89] = True, False
    assert dice(outline(image, {1: [(31, 52), (32, 52)]}, loop).labels, outer & ~inner) > 0.8


def test_readings_step_from_a_nucleus_to_its_cell():
    parts = [ball((200, 200), (100, 100), radius) for radius in (8, 40)]
    image = noisy(80 * parts[0] + 80 * parts[1], 5)
    result = outline(image, [(100, 100)], spacing=(2, 2))
    sizes = result.readings(1)
    assert list(sizes.values()) == sorted(sizes.values()) and sizes[0] == pytest.approx(4 * result.labels.sum(), 0.2)
    found = [outline(image, [(100, 100)], start=result.labels, reading=step).labels for step in sizes]
    assert all(max(dice(labels, part) for labels in found) > 0.9 for part in parts)
    assert (outline(image, [(100, 100)], reading={1: 99}).labels == found[-1]).all()
    with pytest.raises(ValueError, match="structure 2 has no inside mark"):
        result.readings(2)


def test_a_click_in_nothing_is_warned_of():
    with pytest.warns(OutlineWarning, match="structure 2,") as caught:
        outline(PLANE, [(50, 50), (50, 100)])
    assert caught[0].filename == __file__


class Table:
    """As much of a pandas table as ``outline`` may rely on."""

    def __init__(self, **columns):
        self.columns, self._rows = [name.replace("_", "-") for name in columns], np.transpose(list(columns.values()))
        self.shape = self._rows.shape

    def to_numpy(self):
        return self._rows


def test_points_in_a_table():
    expected, rows, columns = outline(PLANE, [(50, 50), (50, 150)]).labels, [50.2, 49.8], [50.1, 150.3]
    for table in (Table(y=rows, x=columns), Table(index=[0, 1], axis_0=rows, axis_1=columns)):
        assert (outline(PLANE, table).labels == expected).all()
    with pytest.raises(ValueError, match="columns are x, y, but this image counts y, x"):
        outline(PLANE, Table(x=columns, y=rows))
    with pytest.raises(TypeError, match="must hold only their coordinates"):
        outline(PLANE, Table(name=["a", "b"], y=rows))
