"""Both filters with channels, with hints, and with settings that they choose themselves."""

import json

import itk
import numpy as np
import pytest
import SimpleITK as sitk
from scenes import dice, two_balls

import itk_sobolev_rc
from itk_sobolev_rc import energies, learn, outline, segment, suggest
from itk_sobolev_rc import sitk as simple

IMAGE, SEEDS, TRUTH = two_balls(noise=15)
NO_PIXELS = np.zeros_like(SEEDS)
TURNED, ORIGIN, SPACING = np.array([[0.6, -0.8], [0.8, 0.6]]), (3.0, -4.0), (0.5, 0.75)
GRID = {"spacing": SPACING[::-1]}
LEFT, RIGHT = (15, 14), (39, 25)  # The balls' centres as x, y.


class Itk:
    """Turned, with unequal spacing, and with indices that do not start at 0."""

    start = np.array([5, -7])
    function = staticmethod(itk_sobolev_rc.sobolev_region_competition_image_filter)
    pixels = staticmethod(itk.array_from_image)

    def placed(self, array, ttype=None):
        image = itk.image_from_array(np.ascontiguousarray(array), array.ndim == 3 and not ttype, ttype)
        image.SetRegions(itk.ImageRegion[2](self.start.tolist(), IMAGE.shape[::-1]))
        image.SetOrigin(ORIGIN - TURNED @ (self.start * SPACING))
        image.SetSpacing(SPACING)
        image.SetDirection(itk.matrix_from_array(TURNED))
        return image

    def new(self, array=IMAGE):
        return itk_sobolev_rc.SobolevRegionCompetitionImageFilter.New(self.placed(array))

    def run(self, segmenter):
        segmenter.Update()
        return self.pixels(segmenter.GetOutput())

    def on_iteration(self, segmenter, observer):
        segmenter.AddObserver(itk.IterationEvent(), observer)


class SimpleItk:
    start = np.array([0, 0])
    function = staticmethod(simple.SobolevRegionCompetition)
    pixels = staticmethod(sitk.GetArrayFromImage)

    def placed(self, array):
        image = sitk.GetImageFromArray(array, isVector=array.ndim == 3)
        image.SetOrigin(ORIGIN)
        image.SetSpacing(SPACING)
        image.SetDirection(TURNED.ravel())
        return image

    def new(self, array=IMAGE):
        self.image = self.placed(array)
        return simple.SobolevRegionCompetitionImageFilter()

    def run(self, segmenter):
        return self.pixels(segmenter.Execute(self.image))

    def on_iteration(self, segmenter, observer):
        segmenter.AddCommand(sitk.sitkIterationEvent, observer)


@pytest.fixture(params=[Itk, SimpleItk])
def kit(request):
    return request.param()


def index(kit, pixel):
    return (kit.start + pixel).tolist()


def point(pixel):
    return (ORIGIN + TURNED @ np.multiply(pixel, SPACING)).tolist()


def outlined(*hints, **options):
    return outline(IMAGE, *hints, **GRID, **options).labels


def suggested(image=IMAGE, told=(), **overrides):
    return segment(image, **suggest(image, **GRID, **dict(told)) | overrides).labels


def colours(count=3):
    """Each ball shows in one channel only, and the first channel shows none."""
    shown = [NO_PIXELS, TRUTH == 3, TRUTH == 7, NO_PIXELS][:count]
    return (40 + 90 * np.dstack(shown) + np.random.default_rng(0).normal(0, 5, (*TRUTH.shape, count))).astype(np.uint8)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "f4", "f8"])
def test_vector_images(kit, dtype):
    image, seeds = colours().astype(dtype), kit.placed(SEEDS)
    labels = kit.pixels(kit.function(kit.placed(image), seeds))
    assert (labels == segment(image, SEEDS, channel_axis=-1, **GRID).labels).all() and dice(labels, TRUTH) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(
    ("template", "arguments", "count"),
    [("RGBPixel", ["UC"], 3), ("RGBAPixel", ["UC"], 4), ("Vector", ["F", 3], 3), ("CovariantVector", ["F", 3], 3)],
)
def test_itks_pixels_of_fixed_length(template, arguments, count):
    kit, scalar = Itk(), getattr(itk, arguments[0])
    kind = itk.Image[getattr(itk, template)[(scalar, *arguments[1:])], 2]
    image = colours(count).astype(scalar.dtype)
    given = kit.placed(image, ttype=kind)
    assert type(given) is kind
    assert (kit.pixels(kit.function(given, SEEDS)) == segment(image, SEEDS, channel_axis=-1, **GRID).labels).all()


def test_a_colour_pipeline_follows_each_channel():
    kit = Itk()
    channels = [kit.placed(one) for one in np.moveaxis(colours(), -1, 0)]
    compose = itk.ComposeImageFilter[type(channels[0]), itk.VectorImage[itk.UC, 2]].New(*channels)
    segmenter = itk_sobolev_rc.SobolevRegionCompetitionImageFilter.New(compose, kit.placed(SEEDS))
    assert dice(kit.run(segmenter), TRUTH) > 0.95
    compose.SetInput(2, channels[1])
    assert dice(kit.run(segmenter), TRUTH == 3) > 0.95


def test_the_itk_function_needs_telling_that_an_array_has_channels():
    assert dice(Itk.function(colours(), SEEDS, channel_axis=-1, threads=None), TRUTH) > 0.95
    with pytest.raises(ValueError, match="pass channel_axis=-1"):
        Itk.function(colours(), SEEDS)
    with pytest.warns(UserWarning, match="looks like colour") as caught:
        Itk.function(colours(), max_iterations=1)
    assert caught[0].filename == __file__


def test_channels_with_hints_and_without(kit):
    image, segmenter = colours(), kit.new(colours())
    assert (kit.run(segmenter) == suggested(image, {"channel_axis": -1})).all()
    segmenter.AddSeed(index(kit, RIGHT))
    labels = kit.run(segmenter)
    assert (labels == outline(image, [RIGHT[::-1]], channel_axis=-1, **GRID).labels).all()
    assert dice(labels, TRUTH == 7) > 0.9


@pytest.mark.parametrize("physical", [False, True])
def test_seeds_and_boxes_as_indices_and_points(kit, physical):
    segmenter, place = kit.new(), point if physical else lambda pixel: index(kit, pixel)
    segmenter.AddSeed(place(LEFT), physical=physical)
    labels = kit.run(segmenter)
    assert (labels == outlined([LEFT[::-1]])).all() and dice(labels, TRUTH == 3) > 0.9
    segmenter.AddSeed(place(RIGHT), physical=physical)
    segmenter.AddOutsideSeed(place((44, 25)), physical=physical)
    labels = kit.run(segmenter)
    assert (labels == outlined([LEFT[::-1], RIGHT[::-1]], [(25, 44)])).all() and labels[25, 44] == 0
    segmenter.ClearSeeds()
    segmenter.ClearOutsideSeeds()
    corners = [np.add(point(LEFT), reach) for reach in (-6, 6)] if physical else [place((6, 5)), place((24, 23))]
    segmenter.SetBox(corners, physical=physical)
    assert dice(kit.run(segmenter), TRUTH == 3) > 0.9


def test_every_form_of_a_box(kit):
    (x, y), expected = index(kit, (6, 7)), outlined(box=np.s_[7:19, 6:25])
    assert expected.any() and not expected[19:].any()
    region = itk.ImageRegion[2]((x, y), (19, 12))
    for box in (region, (x, y, 19, 12), np.s_[x : x + 19, y : y + 12], [(x + 18, y), (x, y + 11)]):
        assert (kit.pixels(kit.function(kit.placed(IMAGE), box=box)) == expected).all()


def test_boxes_and_outside_seeds_for_each_structure(kit):
    segmenter, left, right = kit.new(), np.s_[4:25, 4:27], np.s_[14:37, 28:51]
    corners = [[index(kit, (x.start, y.start)), index(kit, (x.stop - 1, y.stop - 1))] for y, x in (left, right)]
    segmenter.SetBox(corners)
    assert (kit.run(segmenter) == outlined(box=[left, right])).all() and len(segmenter.GetBox()) == 2
    segmenter.SetBox({5: corners[0]})
    segmenter.AddBox(corners[1], 8)
    segmenter.AddOutsideSeed(index(kit, RIGHT), 5)
    labels = kit.run(segmenter)
    assert (labels == outlined(None, {5: RIGHT[::-1]}, {5: left, 8: right})).all() and labels[RIGHT[::-1]] == 8


def test_labels_to_correct_and_other_readings(kit):
    start = (TRUTH * (TRUTH == 3)).astype(np.uint8)
    labels = kit.pixels(kit.function(kit.placed(IMAGE), start=kit.placed(start), seeds={7: [index(kit, RIGHT)]}))
    assert (labels == outlined({7: RIGHT[::-1]}, start=start)).all() and dice(labels, TRUTH) > 0.9
    labels = kit.pixels(kit.function(kit.placed(IMAGE), seed=index(kit, LEFT), reading=-1))
    assert (labels == outlined([LEFT[::-1]], reading=-1)).all()


def test_a_box_on_one_slice_is_extended():
    volume, _, truth = two_balls(3)
    labels = SimpleItk.function(sitk.GetImageFromArray(volume), box=(1, 3, 9, 19, 19, 1), extend=True)
    assert dice(SimpleItk.pixels(labels), truth == 3) > 0.88


def test_itks_points_are_physical_and_its_indices_are_not():
    kit = Itk()
    segmenter = kit.new()
    segmenter.AddSeed(itk.Index[2](index(kit, LEFT)))
    segmenter.AddSeed(itk.Point[itk.D, 2](point(RIGHT)))
    assert (kit.run(segmenter) == outlined([LEFT[::-1], RIGHT[::-1]])).all()


def test_strokes_keep_their_values_and_mix_with_seeds(kit):
    segmenter, strokes, outside = kit.new(), NO_PIXELS.copy(), NO_PIXELS.copy()
    strokes[14, 12:18], outside[20, 10:20] = 5, 1
    segmenter.SetInsideStrokesInput(kit.placed(strokes))
    segmenter.SetOutsideStrokesInput(kit.placed(outside))
    assert (kit.run(segmenter) == outlined(strokes, outside)).all()
    segmenter.AddSeed(index(kit, RIGHT), 9)
    segmenter.AddSeed(index(kit, (41, 27)), 9)
    labels = kit.run(segmenter)
    assert np.unique(labels).tolist() == [0, 5, 9] and dice(labels == 9, TRUTH == 7) > 0.9
    keywords = {"inside": kit.placed(strokes), "outside": [point((20, 14))], "physical": True}
    assert (kit.pixels(kit.function(kit.placed(IMAGE), **keywords)) == outlined(strokes, [(14, 20)])).all()


def test_slicers_markups(kit, tmp_path):
    def saved(name, *markups):
        (tmp_path / name).write_text(json.dumps({"markups": list(markups)}))
        return tmp_path / name

    def points(**named):
        found = [{"label": name, "position": [*np.negative(point(pixel)), 0]} for name, pixel in named.items()]
        return {"type": "Fiducial", "coordinateSystem": "RAS", "controlPoints": found}

    segmenter = kit.new()
    segmenter.SetMarkups(saved("in.mrk.json", points(liver=LEFT, **{"4": RIGHT})))
    segmenter.SetOutsideMarkups(saved("out.mrk.json", points(no=(44, 25))))
    assert (kit.run(segmenter) == outlined({4: [RIGHT[::-1]], 5: [LEFT[::-1]]}, [(25, 44)])).all()
    roi = saved("roi.mrk.json", {"type": "ROI", "center": [*point(LEFT), 0], "size": [11, 11, 1]})
    segmenter.SetMarkups(roi)
    assert dice(kit.run(segmenter), TRUTH == 3) > 0.9
    segmenter.SetOutsideMarkups(roi)
    with pytest.raises(ValueError, match="roi.mrk.json holds an ROI"):
        kit.run(segmenter)


def test_the_users_parameters_win_over_outline(kit):
    segmenter, forbidden = kit.new(), (np.indices(IMAGE.shape)[0] < 11).astype(np.uint8)
    segmenter.SetSeed(index(kit, LEFT))
    segmenter.SetForbiddenRegionInput(kit.placed(forbidden))
    kit.run(segmenter)
    assert {record.flow for record in segmenter.GetHistory()} == {"l2"}
    segmenter.UseSobolevGradientsOn()  # Its default, which outline does not share.
    assert (kit.run(segmenter) == outlined([LEFT[::-1]], forbidden=forbidden, gradient="sobolev")).all()
    assert segmenter.GetHistory()[0].flow == "sobolev"


def test_a_prior_alone_keeps_outlines_data_terms(kit):
    segmenter, prior, data = kit.new(), energies.ContourLength(weight=0.01), energies.PiecewiseSmooth()
    segmenter.SetSeed(index(kit, LEFT))
    segmenter.RegisterInternalEnergy(prior)

    def with_prior(chosen):
        return [*(term for term in chosen if not isinstance(term, energies.Smoothness)), prior]

    assert (kit.run(segmenter) == outlined([LEFT[::-1]], energies=with_prior)).all()
    segmenter.RegisterExternalEnergy(data)
    assert (kit.run(segmenter) == outlined([LEFT[::-1]], energies=[data, prior])).all()


@pytest.mark.parametrize("hinted", [False, True])
def test_observers_see_the_whole_image(kit, hinted):
    segmenter, seen = kit.new(), []
    segmenter.SetSeeds([index(kit, LEFT)] * hinted)
    kit.on_iteration(segmenter, lambda: seen.append(kit.pixels(segmenter.GetCurrentLabels())))
    labels = kit.run(segmenter)
    assert len(seen) == segmenter.GetElapsedIterations() and (seen[-1] == labels).all()


def test_wrong_hints_are_named(kit):
    image, seed = kit.placed(IMAGE), index(kit, LEFT)
    for keywords, words in (
        ({"seed": (500, 3)}, r"point \(500, 3\) lies outside the image"),
        ({"seed": (500, 3), "physical": True}, r"physical point \(500, 3\) lies outside the image"),
        ({"seed": (1, 2, 3)}, "must have 2 coordinates"),
        ({"seed": "left"}, "must be 2 or 3 coordinates"),
        ({"seed": seed, "outside_seeds": [seed]}, rf"\({seed[0]}, {seed[1]}\) is marked both inside and outside"),
        ({"outside_seeds": [seed]}, "give a point, strokes or a box"),
        ({"box": (1, 2, 3)}, "Box must be"),
        ({"seed": seed, "initial_labels": kit.placed(SEEDS)}, "initial labels cannot go with hints"),
        ({"seed": seed, "objects": "thin"}, "not for hints"),
        ({"objects": "round"}, "Objects must be"),
        ({"model": 3}, "Model must come from"),
    ):
        with pytest.raises((TypeError, ValueError), match=words):
            kit.function(image, **keywords)


def test_with_nothing_given_it_chooses_as_suggest_does(kit):
    segmenter = kit.new()
    labels, image = kit.run(segmenter), kit.placed(IMAGE)
    assert (labels == suggested()).all() and dice(labels, TRUTH) > 0.9
    chosen = suggest(IMAGE).keys() - {"initial_labels", "sobolev_scale"} | {"gradient"}
    assert segmenter.GetSuggestedSettings().keys() == chosen
    assert (kit.pixels(kit.function(image, **suggest(image))) == labels).all()
    segmenter.SetObjects("enclosed")
    segmenter.DarkOn()
    assert (kit.run(segmenter) == suggested(told={"objects": "enclosed", "dark": True})).all()


def test_the_users_parameters_win_over_suggest(kit):
    segmenter, flows = kit.new(), []
    kit.run(segmenter)
    for sobolev in (True, False):
        segmenter.SetUseSobolevGradients(sobolev)
        kit.run(segmenter)
        flows.append(segmenter.GetHistory()[0].flow)
    assert flows == ["sobolev", "l2"]
    segmenter.SetEnergies([energies.OutwardFlow()])
    segmenter.SetMaxNbIterations(2)
    labels = kit.run(segmenter)
    assert (labels == suggested(gradient="l2", max_iterations=2, energies=[energies.OutwardFlow()])).all()
    assert np.count_nonzero(labels) > np.count_nonzero(suggested())


def test_told_the_objects_it_keeps_the_given_labels(kit):
    labels = kit.pixels(kit.function(kit.placed(IMAGE), kit.placed(SEEDS), objects="compact"))
    assert (labels == suggested(told={"objects": "compact"}, initial_labels=SEEDS)).all() and labels.max() == 7


def test_it_leaves_out_masked_and_missing_pixels(kit):
    image, mask = IMAGE.astype(np.float32), NO_PIXELS.copy()
    image[:, -4:], mask[:, :26] = np.nan, 1
    segmenter = kit.new(image)
    segmenter.SetForbiddenRegionInput(kit.placed(mask))
    assert dice(kit.run(segmenter), TRUTH == 7) > 0.9


def test_ignoring_the_spacing_leaves_physical_points_in_place(kit):
    image = kit.placed(IMAGE)
    labels = kit.function(image, seed=point(LEFT), physical=True, use_image_spacing=False)
    assert (kit.pixels(labels) == outline(IMAGE, [LEFT[::-1]]).labels).all()
    assert tuple(labels.GetSpacing()) == tuple(image.GetSpacing()) == SPACING


@pytest.fixture
def model(briefly):
    return learn(IMAGE, TRUTH, **GRID)


@pytest.mark.slow
def test_a_model_or_its_file(kit, model, tmp_path):
    model.save(tmp_path / "balls.model")
    for given in (model, tmp_path / "balls.model"):
        segmenter = kit.new()
        segmenter.SetModel(given)
        labels = kit.run(segmenter)
        assert (labels == suggested(told={"model": model})).all() and dice(labels, TRUTH) > 0.9
    segmenter.RegisterInternalEnergy(energies.ContourLength(weight=0.01))
    assert segmenter.GetModel() == model and dice(kit.run(segmenter), TRUTH) > 0.9


def test_the_cpp_filters_other_methods(kit, capsys):
    segmenter, potential = kit.new(), energies.ParticlePotential("exponential")
    segmenter.SetInitImageInput(kit.placed(SEEDS))
    segmenter.RegisterParticleInteractionEnergy(potential)
    segmenter.SetSobolevKernelSigma([1.5, 1.0])
    segmenter.SetMinimalCellSize(20)
    segmenter.SetUseFastEvolution(True)
    segmenter.SetVerbose(True)
    expected = segment(IMAGE, SEEDS, energies=[energies.PiecewiseConstant(), potential], sobolev_scale=9, **GRID)
    assert (kit.run(segmenter) == expected.labels).all() and segmenter.GetSobolevKernelSigma() == (1.5, 1.0)
    assert capsys.readouterr().out.count("iteration ") == expected.iterations
