"""``outline(start=...)`` changes what the new marks mean, and nothing else."""

import numpy as np
import pytest
from outline_scenes import noisy
from scenes import ball, dice

from itk_sobolev_rc import outline

SHAPE = (110, 220)
BODY, LOBE = ball(SHAPE, (50, 50), 24), ball(SHAPE, (50, 80), 11) & ~ball(SHAPE, (50, 50), 24)
LEFT, RIGHT = ball(SHAPE, (35, 140), 14), ball(SHAPE, (35, 164), 14) & ~ball(SHAPE, (35, 140), 14)
LONE = ball(SHAPE, (85, 170), 12)
IMAGE = noisy(100 * (BODY | LOBE | LEFT | RIGHT | LONE), 10)
NOTCH = ball(SHAPE, (50, 27), 4)  # An error far from all marks, which must stay.
START = (4 * (BODY & ~NOTCH) + 9 * LEFT + 2 * RIGHT).astype(np.int32)
NEAR_LOBE = ball(SHAPE, (50, 80), 22)


def corrected(start, *hints, **options):
    """Given again, the hints must change nothing."""
    given = start.copy()
    given.setflags(write=False)
    labels = outline(IMAGE, *hints, start=given, **options).labels
    assert labels.dtype == start.dtype and (outline(IMAGE, *hints, start=labels, **options).labels == labels).all()
    return labels


@pytest.mark.parametrize("hints", [(), ([(50, 50), (35, 140)], [(5, 5)]), ({4: BODY & ~NOTCH}, {4: [(35, 140)]})])
def test_marks_that_agree_change_nothing(hints):
    assert (corrected(START, *hints) == START).all()


def test_a_missed_part_is_added():
    labels = corrected(START, {4: [(50, 50), (50, 82)]})
    assert (labels[LOBE] == 4).mean() > 0.85 and (labels == START)[~NEAR_LOBE | (START > 0)].all()


@pytest.mark.parametrize("outside", [[(50, 82)], {4: [(50, 82)]}])
def test_a_leak_is_removed(outside):
    start = (START + 4 * LOBE).astype(np.uint8)
    labels = corrected(start, None, outside)
    assert labels[LOBE].astype(bool).mean() < 0.2 and (labels[BODY & ~NOTCH] == 4).mean() > 0.95
    assert (labels == start)[~NEAR_LOBE | (start == 0)].all()


@pytest.mark.parametrize(
    ("hints", "value"),
    [({"inside": [(85, 170)]}, 10), ({"inside": {3: (85, 170)}}, 3), ({"box": np.s_[70:101, 155:186]}, 10)],
)
def test_a_missed_object_is_added(hints, value):
    labels = corrected(START, **hints)
    assert dice(labels == value, LONE) > 0.9 and (labels == START)[labels != value].all()


def test_a_new_object_takes_nothing_from_its_neighbour():
    start = START * ~RIGHT
    labels = corrected(start, {2: (35, 166)})
    assert dice(labels == 2, RIGHT) > 0.88 and (labels == start)[start > 0].all()


@pytest.mark.parametrize(("clicks", "value"), [({9: (35, 140), 2: (35, 166)}, 2), ([(35, 140), (35, 166)], 10)])
def test_a_click_in_each_parts_two_objects(clicks, value):
    merged = np.where(RIGHT, 9, START)
    labels = corrected(merged, clicks)
    assert dice(labels == 9, LEFT) > 0.9 and dice(labels == value, RIGHT) > 0.9
    assert (np.where(labels == value, 9, labels) == merged).all()


def test_without_a_border_or_a_neck_the_cut_lies_midway():
    oval = ball((60, 80), (30, 40), 22, (1.8, 1))
    labels = outline(noisy(100 * oval, 10), {1: (30, 30), 2: (30, 50)}, start=oval).labels
    assert (labels[:, :38] == oval[:, :38]).all() and (labels[:, 43:] == 2 * oval[:, 43:]).all()


def test_a_click_in_its_middle_joins_an_object_and_one_at_its_edge_moves_the_border():
    assert (corrected(START, {9: [(35, 140), (35, 166)]}) == np.where(RIGHT, 9, START)).all()
    intruding = np.where(LEFT & ball(SHAPE, (35, 164), 19), 2, START)
    labels = corrected(intruding, {9: (35, 147)})
    assert labels[35, 147] == 9 and labels[35, 166] == 2 and ((labels > 0) == (START > 0))[LEFT | RIGHT].all()


def test_a_mask_deletes_and_a_box_trims():
    assert (corrected(START, None, {9: LEFT}) == START * ~LEFT).all()
    trimmed = START * ~(BODY & (np.indices(SHAPE)[0] >= 60))
    assert (corrected(START, box={4: np.s_[20:60, 20:80]}) == trimmed).all()


def test_the_type_widens_for_a_new_value():
    assert outline(IMAGE, {300: (85, 170)}, start=BODY).labels[[50, 85], [50, 170]].tolist() == [1, 300]


def test_an_outline_on_one_slice_of_the_labels_is_extended():
    truth = ball((36, 50, 50), (18, 25, 25), 11)
    start = np.zeros(truth.shape, np.uint8)
    start[18] = 3 * truth[18]
    labels = outline(noisy(100 * truth, 10), box={3: np.s_[18:19, 12:39, 12:39]}, start=start, extend=True).labels
    assert dice(labels == 3, truth) > 0.9 and (labels[18] == start[18]).all()


@pytest.mark.parametrize("seed", range(6))
def test_marks_are_binding_and_only_marked_values_spread(seed):
    random = np.random.default_rng(seed)
    shape = (40, 50) if seed % 2 else (10, 16, 20)
    start = np.digitize(noisy(random.normal(size=shape), 0, 2, seed), [0, 0.04, 0.08])
    marks = np.zeros(shape, int)
    marks.flat[random.choice(marks.size, 7, replace=False)] = [1, 1, 2, 7, -1, -1, -1]
    image, hints = noisy(random.normal(size=shape), 0.05, 2), (marks.clip(0), marks < 0)
    labels = outline(image, *hints, start=start).labels
    assert (labels == marks.clip(0))[marks != 0].all() and set(labels[labels != start]) <= {0, 1, 2, 7}
    assert (outline(image, *hints, start=labels).labels == labels).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"start": START[1:]}, "start has shape"),
        ({"start": -START}, "start contains negative"),
        ({"start": START / 8}, "start contains fractional"),
        ({"outside": {5: [(3, 3)]}}, "is for structure 5, which has no inside mark"),
        ({"reading": {5: 1}}, "reading is given for structure 5"),
        ({"box": {0: np.s_[:9, :9]}}, "a key of box"),
    ],
)
def test_wrong_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        outline(IMAGE, [(50, 50)], **arguments)
