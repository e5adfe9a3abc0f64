"""The filter among real ITK filters."""

import _thread
import gc
import itertools
import runpy
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import itk
import itkConfig
import numpy as np
import psutil
import pytest
from scenes import two_balls

from itk_sobolev_rc import SobolevRegionCompetitionImageFilter as Filter
from itk_sobolev_rc import energies, segment, sobolev_region_competition_image_filter

IMAGE, SEEDS, TRUTH = two_balls()
PIXELS = ["UC", "SS", "US", "SI", "UI", "UL", "F", "D"]


@pytest.fixture(params=PIXELS)
def output(request):
    """PyImageFilter is wrapped for only some of them, and the others take another way through the pipeline."""
    return request.param


def image_type(pixel, ndim=2):
    return itk.Image[getattr(itk, pixel), ndim]


def make(output, **parameters):
    kind = Filter[image_type("UC"), image_type(output)]
    return kind.New(itk.image_from_array(IMAGE), itk.image_from_array(SEEDS), **parameters)


def pixels(source):
    return itk.array_from_image(itk.output(source), update=False)


def writer_of(segmenter, path):
    """ITK has no writer for unsigned long, so those labels pass through a cast."""
    source = segmenter
    if type(segmenter.GetOutput()) is image_type("UL"):
        source = itk.CastImageFilter[image_type("UL"), image_type("F")].New(segmenter)
    writer = itk.ImageFileWriter[type(source.GetOutput())].New(source, FileName=str(path))
    writer.source = source
    return writer


def count(process, event=None):
    calls = []
    process.AddObserver(event or itk.StartEvent(), lambda: calls.append(1))
    return calls


def test_a_writer_pulls_all_three_inputs_once(tmp_path, output):
    mask = np.zeros_like(SEEDS)
    mask[:10] = 1
    readers = []
    for name, array in {"image": IMAGE.astype("f4"), "seeds": SEEDS.astype("u4"), "mask": mask}.items():
        itk.imwrite(itk.image_from_array(array), tmp_path / f"{name}.mha")
        kind = type(itk.image_from_array(array))
        readers.append(itk.ImageFileReader[kind].New(FileName=str(tmp_path / f"{name}.mha")))
    segmenter = Filter[image_type("F"), image_type(output)].New(*readers)
    writer = writer_of(segmenter, tmp_path / "labels.mha")
    runs = [count(process) for process in (*readers, segmenter)]
    assert runs == [[]] * 4
    writer.Update()
    writer.Update()
    segmenter.Update()
    assert runs == [[1]] * 4
    assert (pixels(itk.imread(tmp_path / "labels.mha")) == TRUTH * (1 - mask)).all()


@pytest.mark.slow
def test_only_real_changes_run_it_again(output):
    image, seeds, mask = (itk.image_from_array(array) for array in (IMAGE, SEEDS, SEEDS * 0))
    blur, grow, shift = (
        itk.MedianImageFilter.New(image),
        itk.MedianImageFilter.New(seeds),
        itk.MedianImageFilter.New(mask),
    )
    segmenter = Filter[type(image), image_type(output)].New(blur, grow, shift)
    consumer = itk.CastImageFilter[image_type(output), image_type("F")].New(segmenter)
    prior, runs = energies.Curvature(), count(segmenter)
    consumer.Update()
    for change in (
        lambda: segmenter.SetMaxNbIterations(50),
        lambda: segmenter.AllowFusionOff(),
        lambda: segmenter.SetIntensityRange(0, 100),
        lambda: segmenter.RegisterInternalEnergy(prior),
        lambda: setattr(prior, "weight", 0.02),
        lambda: segmenter.SetEnergies(None),
        lambda: blur.SetRadius(2),
        lambda: grow.SetRadius(2),
        lambda: shift.SetRadius(2),
        lambda: segmenter.SetInput(image),
        lambda: segmenter.SetInitImageInput(seeds),
        lambda: segmenter.SetForbiddenRegionInput(None),
    ):
        runs.clear()
        for _ in range(2):
            change()
            consumer.Update()
            assert runs == [1]
    prior.weight = 0.03  # No longer registered.
    segmenter.SetInput(blur)
    consumer.Update()
    segmenter.SetInput(blur.GetOutput())
    consumer.Update()
    assert runs == [1, 1]
    seeds.Modified()
    consumer.Update()
    assert runs == [1, 1, 1]


@pytest.mark.slow
def test_inputs_that_release_their_data(output):
    blur = itk.MedianImageFilter.New(itk.image_from_array(IMAGE), Radius=0)
    blur.ReleaseDataFlagOn()
    segmenter, runs = make(output, Input=blur), count(blur)
    segmenter.Update()
    assert runs == [1] and (pixels(segmenter) == TRUTH).all()
    segmenter.SetMaxNbIterations(99)
    segmenter.Update()
    assert (pixels(segmenter) == TRUTH).all()


def test_ways_to_create_it():
    image, seeds = itk.image_from_array(IMAGE), itk.image_from_array(SEEDS)
    late = Filter.New()
    late.SetInput(image)
    late.SetInitImageInput(seeds)
    for segmenter in (
        late,
        Filter.New(image, seeds, AllowFusion=False),
        Filter.New(Input=image, InitImageInput=seeds),
        Filter.New(image, init_image_input=seeds, max_nb_iterations=40, gradient="l2"),
        Filter[type(image), image_type("US")].New(image, seeds),
    ):
        assert isinstance(segmenter, Filter) and isinstance(segmenter, itk.ProcessObject)
        assert segmenter.GetInput() is image and segmenter.GetInitImageInput() is seeds
        segmenter.Update()
        assert type(segmenter.GetOutput()) is image_type("US") and (pixels(segmenter) == TRUTH).all()
        assert segmenter.GetConverged() and segmenter.GetElapsedIterations() == len(segmenter.GetHistory()) > 0
    assert late.GetNameOfClass() == "SobolevRegionCompetitionImageFilter"
    assert str(late).startswith("SobolevRegionCompetitionImageFilter (") and "MaxNbIterations: 300" in str(late)


def test_mistakes_are_named():
    image = itk.image_from_array(IMAGE)
    for mistake, message in (
        (lambda: Filter.New(image, Fusion=False), "no parameter 'Fusion'"),
        (lambda: Filter.New(image).PushBackInput(image), "use SetInput"),
        (lambda: Filter.New(IMAGE), "itk.image_from_array"),
        (lambda: Filter.New(image, spacing=(1, 2)), "an image brings its own"),
        (lambda: Filter.New().SetInput(itk.image_from_array(IMAGE[None])), "this filter is 2D"),
        (lambda: Filter.New(itk.image_from_array(IMAGE[None, None])), "2D or 3D"),
        (lambda: Filter.New(image, itk.image_from_array(np.dstack([SEEDS] * 3), is_vector=True)), "scalar pixels"),
        (lambda: Filter.New(image_type("UC").New(), None, None, None), "at most three"),
        (lambda: Filter[type(image), image_type("B")], "use itk.US"),
        (lambda: Filter.New(image).SetSobolevLengthScale(-1), "SobolevLengthScale must be"),
        (lambda: Filter.New(image, itk.image_from_array(SEEDS[1:])).Update(), r"has size \(56, 39\)"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            mistake()


def test_the_function_takes_images_filters_and_arrays(output):
    function = sobolev_region_competition_image_filter
    image = itk.image_from_array(IMAGE)
    image.SetOrigin((5, 6))
    labels = function(itk.MedianImageFilter.New(image, Radius=0), init_image_input=SEEDS, allow_fusion=False)
    assert (itk.array_from_image(labels) == TRUTH).all() and tuple(labels.GetOrigin()) == (5, 6)
    labels = function(IMAGE[::-1], SEEDS[::-1].astype(np.int64), forbidden_region_input=SEEDS > 99)
    assert type(labels) is np.ndarray and (labels[::-1] == TRUTH).all()
    labels = function(image, SEEDS, ttype=(type(image), image_type(output)))
    assert type(labels) is image_type(output) and (pixels(labels) == TRUTH).all() and not labels.GetSource()


@pytest.mark.slow
@pytest.mark.parametrize("ndim", [2, 3])
def test_every_pixel_type(ndim):
    image, seeds, truth = two_balls(ndim)
    for i, j in itertools.product(range(len(PIXELS)), repeat=2):
        kinds = [image_type(name, ndim) for name in (PIXELS[i], PIXELS[j], PIXELS[(i + j) % len(PIXELS)])]
        arrays = [array.astype(getattr(itk, PIXELS[k]).dtype) for array, k in ((image, i), (seeds, j))]
        segmenter = Filter[kinds[0], kinds[2]].New(*map(itk.image_from_array, arrays), gradient="l2")
        segmenter.Update()
        assert type(segmenter.GetOutput()) is kinds[2] and (pixels(segmenter) == truth).all()


@pytest.mark.parametrize("pixel", ["B", "ULL"])
def test_pixel_types_that_no_filter_makes(pixel):
    seeds = image_type(pixel).New(Regions=IMAGE.shape[::-1])
    seeds.Allocate(True)
    for y, x in np.argwhere(SEEDS == 3).tolist():
        seeds.SetPixel((x, y), True if pixel == "B" else 1)
    assert (sobolev_region_competition_image_filter(IMAGE, seeds) == (TRUTH == 3)).all()


@pytest.mark.parametrize(
    ("output", "value", "enough"),
    [("UC", 256, "US"), ("SS", 40000, "US"), ("F", 2**24 + 1, "UI"), ("SI", 2**31, "UI"), ("D", 2**63 + 1, "UL")],
)
def test_labels_never_wrap(output, value, enough):
    inputs = itk.image_from_array(IMAGE), itk.image_from_array((SEEDS == 3) * np.uint64(value))
    with pytest.raises(OverflowError, match=f"use itk.Image.itk.{enough}, 2"):
        Filter[image_type("UC"), image_type(output)].New(*inputs).Update()
    segmenter = Filter[image_type("UC"), image_type(enough)].New(*inputs)
    segmenter.Update()
    assert int(pixels(segmenter).max()) == value


def placed(array, origin=(3.0, -4.0)):
    image = itk.image_from_array(array)
    image.SetRegions(itk.ImageRegion[2]((5, -7), array.shape[::-1]))
    image.SetOrigin(origin)
    image.SetSpacing((0.5, 0.5))
    image.SetDirection(itk.matrix_from_array(np.array([[0.6, -0.8], [0.8, 0.6]])))
    return image


def test_geometry_carries_over_and_must_agree(output):
    image = placed(IMAGE)
    segmenter = Filter[type(image), image_type(output)].New(image, placed(SEEDS, (3.0, 0.0)))
    with pytest.raises(RuntimeError, match="same physical space"):
        segmenter.Update()
    segmenter.SetInitImageInput(placed(SEEDS))
    segmenter.Update()
    assert segmenter.GetOutput().IsSameImageGeometryAs(image) and (pixels(segmenter) == TRUTH).all()
    assert tuple(segmenter.GetOutput().GetBufferedRegion().GetIndex()) == (5, -7)


def test_streaming_and_cropping_consumers_get_one_whole_run(output):
    for crop in (False, True):
        segmenter = Filter[image_type("UC"), image_type(output)].New(placed(IMAGE), placed(SEEDS))
        runs, cast = count(segmenter), itk.CastImageFilter[image_type(output), image_type("F")].New(segmenter)
        if crop:
            consumer = itk.RegionOfInterestImageFilter.New(cast, RegionOfInterest=itk.ImageRegion[2]((25, 3), (30, 8)))
        else:
            consumer = itk.StreamingImageFilter.New(cast, NumberOfStreamDivisions=5)
        consumer.Update()
        assert runs == [1] and (pixels(consumer) == (TRUTH[10:18, 20:50] if crop else TRUTH)).all()


def test_events_and_current_labels(output):
    segmenter, log, progress, labels, expected = make(output), [], [], [], []
    for name in ("Start", "Iteration", "End"):
        segmenter.AddObserver(getattr(itk, f"{name}Event")(), lambda name=name: log.append(name))
    segmenter.AddObserver(itk.ProgressEvent(), lambda: progress.append(segmenter.GetProgress()))
    segmenter.AddObserver(itk.IterationEvent(), lambda: labels.append(itk.array_from_image(segmenter.GetOutput())))
    segmenter.Update()
    segment(IMAGE, SEEDS, callback=lambda p: expected.append(p.labels))
    assert log == ["Start", *["Iteration"] * len(expected), "End"]
    assert progress == sorted(progress) and progress[0] == 0 and progress[-1] == 1
    assert np.array_equal(labels, expected)


@pytest.mark.parametrize("event", ["EndEvent", "ProgressEvent"])
def test_observers_see_this_runs_labels_at_the_end(output, event):
    segmenter, seen = make(output), []

    def look():
        if segmenter.GetProgress() == 1 and segmenter.GetHistory():
            seen.append(itk.array_from_image(segmenter.GetOutput(), update=event == "EndEvent"))

    for limit in (300, 1):
        segmenter.RemoveAllObservers()
        segmenter.SetMaxNbIterations(limit)
        segmenter.AddObserver(getattr(itk, event)(), look)
        segmenter.Update()
        assert (seen[-1] == segment(IMAGE, SEEDS, max_iterations=limit).labels).all()
        assert (pixels(segmenter) == seen[-1]).all()
    runs = count(segmenter)
    segmenter.Update()
    assert runs == []


@pytest.mark.parametrize("nth", [False, True])
def test_a_grafted_image_receives_the_labels(output, nth):
    segmenter, target = make(output), itk.image_from_array(np.ones(IMAGE.shape, getattr(itk, output).dtype))
    segmenter.GraftNthOutput(0, target) if nth else segmenter.GraftOutput(target)
    segmenter.Update()
    assert (pixels(target) == TRUTH).all()


def test_every_way_to_the_output_gives_the_same_image(output):
    segmenter = make(output, Input=placed(IMAGE), InitImageInput=placed(SEEDS))
    segmenter.UpdateOutputInformation()
    labels = segmenter.GetOutput()
    assert labels.IsSameImageGeometryAs(placed(IMAGE)) and segmenter.GetElapsedIterations() == 0
    for other in (segmenter[0], segmenter.GetOutput(0), itk.output(segmenter)):
        assert other.this == labels.this
    labels.Update()
    assert (pixels(labels) == TRUTH).all()


def test_a_released_or_disconnected_output_is_made_again(output):
    segmenter = make(output)
    runs, consumer = count(segmenter), itk.CastImageFilter[image_type(output), image_type("F")].New(segmenter)
    consumer.InPlaceOff()
    assert not segmenter.GetReleaseDataFlag()
    segmenter.ReleaseDataFlagOn()
    consumer.Update()
    assert segmenter.GetOutput().GetDataReleased() and (pixels(consumer) == TRUTH).all()
    segmenter.ReleaseDataFlagOff()
    segmenter.Update()
    first = segmenter.GetOutput()
    first.DisconnectPipeline()
    segmenter.SetMaxNbIterations(0)
    segmenter.Update()
    assert runs == [1, 1, 1] and (pixels(first) == TRUTH).all() and (pixels(segmenter) == SEEDS).all()


@pytest.mark.parametrize("kind", ["Coordinate", "Direction"])
def test_its_own_and_the_global_tolerances_count(output, kind):
    seeds, common = itk.image_from_array(SEEDS), itk.ImageToImageFilterCommon
    seeds.SetOrigin((0.01, 0)) if kind == "Coordinate" else seeds.SetDirection(np.array([[1, 0.01], [-0.01, 1]]))
    strict = make(output, InitImageInput=seeds)
    with pytest.raises(RuntimeError, match="same physical space"):
        strict.Update()
    getattr(strict, f"Set{kind}Tolerance")(0.1)
    usual = getattr(common, f"GetGlobalDefault{kind}Tolerance")()
    getattr(common, f"SetGlobalDefault{kind}Tolerance")(0.1)
    try:
        lenient = make(output, InitImageInput=seeds)
    finally:
        getattr(common, f"SetGlobalDefault{kind}Tolerance")(usual)
    for segmenter in (strict, lenient):
        segmenter.Update()
        assert (pixels(segmenter) == TRUTH).all()


@pytest.mark.parametrize("how", ["abort", "interrupt", "error"])
@pytest.mark.parametrize("downstream", [False, True])
def test_stopping_leaves_it_usable(tmp_path, output, how, downstream, capfd):
    segmenter = make(output)
    writer = writer_of(segmenter, tmp_path / "labels.mha")
    stop, error = {
        "abort": (segmenter.AbortGenerateDataOn, RuntimeError),
        "interrupt": (_thread.interrupt_main, KeyboardInterrupt),
        "error": (lambda: 1 / 0, ZeroDivisionError),
    }[how]
    tag = segmenter.AddObserver(itk.IterationEvent(), lambda: segmenter.GetElapsedIterations() == 2 and stop())
    ends, aborts = count(segmenter, itk.EndEvent()), count(segmenter, itk.AbortEvent())
    driver = writer if downstream else segmenter
    with pytest.raises(RuntimeError if downstream else error):
        driver.Update()
    assert segmenter.GetElapsedIterations() == 2 and ends == [] and len(aborts) == (how == "abort")
    assert downstream or "Traceback" not in capfd.readouterr().err
    segmenter.RemoveObserver(tag)
    if writer.source is not segmenter:
        writer.source.ResetPipeline()  # As any of ITK's filters needs after an exception has passed through it.
    driver.Update()
    assert ends == [1] and (pixels(segmenter) == TRUTH).all()


def test_usable_after_an_upstream_failure(tmp_path, output):
    itk.imwrite(itk.image_from_array(IMAGE), tmp_path / "image.mha")
    whole = (tmp_path / "image.mha").read_bytes()
    (tmp_path / "image.mha").write_bytes(whole[:-500])
    reader = itk.ImageFileReader[image_type("UC")].New(FileName=str(tmp_path / "image.mha"))
    segmenter = make(output, Input=reader)
    with pytest.raises(RuntimeError):
        segmenter.Update()
    (tmp_path / "image.mha").write_bytes(whole)
    segmenter.Update()
    assert (pixels(segmenter) == TRUTH).all()


def test_work_units_set_the_threads(output):
    seen = []

    class Spy(energies.Curvature):
        def start(self, scene):
            super().start(scene)
            scene.parallel(lambda start, stop: seen.append(start), 1000, 1e9)

    make(output, NumberOfWorkUnits=3, Energies=[Spy()], MaxNbIterations=1).Update()
    assert len(seen) == 3


def test_which_energies_are_used():
    segmenter, prior, data = make("US"), energies.ContourLength(), energies.PiecewiseSmooth()
    assert [type(e) for e in segmenter.GetEnergies()] == [energies.PiecewiseConstant, energies.Curvature]
    segmenter.RegisterInternalEnergy(prior)
    assert [type(e) for e in segmenter.GetEnergies()] == [energies.PiecewiseConstant, energies.ContourLength]
    segmenter.RegisterExternalEnergy(data)
    assert segmenter.GetEnergies() == [data, prior]


@pytest.mark.slow
def test_filters_are_freed_and_outputs_outlive_them(output):
    def run():
        segmenter = make(output)
        segmenter.AddObserver(itk.IterationEvent(), lambda: segmenter.GetProgress())
        segmenter.Update()
        return weakref.ref(segmenter), segmenter.GetOutput()

    reference, labels = run()
    gc.collect()
    assert reference() is None and not labels.GetSource()
    labels.Update()
    assert (itk.array_from_image(labels) == TRUTH).all()


@pytest.mark.slow
def test_a_source_pointer_may_outlive_the_python_object(output):
    segmenter = make(output)
    source = segmenter.GetOutput().GetSource()
    del segmenter
    gc.collect()
    with pytest.raises(RuntimeError):
        source.Update()


@pytest.mark.slow
def test_memory_does_not_grow(output):
    image, seeds = (np.pad(array, 250) for array in (IMAGE, SEEDS))  # A leak of one input would be 30 MB.

    def resident_after(runs):
        for _ in range(runs):
            inputs = itk.image_from_array(image), itk.image_from_array(seeds)
            Filter[image_type("UC"), image_type(output)].New(*inputs, MaxNbIterations=1).Update()
        return psutil.Process().memory_info().rss

    before = resident_after(10)
    assert resident_after(100) - before < 10e6


def configure(folder, modules):
    """Copy the files by which ITK knows of these modules, and of those that they depend on."""
    folder.mkdir(exist_ok=True)
    for name in modules:
        if not (config := folder / f"{name}Config.py").exists():
            for file in Path(itkConfig.path, "Configuration").iterdir():
                if file.name in (config.name, f"{name}_snake_case.py"):
                    shutil.copy(file, folder)
            configure(folder, runpy.run_path(str(config))["depends"])


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [True, False])
def test_it_is_part_of_the_itk_namespace(lazy, tmp_path):
    configure(
        tmp_path / "Configuration", ["SobolevRegionCompetition", "ITKBridgeNumPy", "ITKImageFilterBase", "ITKPyUtils"]
    )
    code = f"""
import sys, itkConfig
itkConfig.LazyLoading = {lazy}
if not {lazy}:  # ITK would load every module that it finds, which takes a minute.
    itkConfig.path = "."
import itk, numpy
assert ("itk_sobolev_rc" in sys.modules) != {lazy}
image = numpy.pad(numpy.ones((12, 12), "f4"), 6)
labels = itk.sobolev_region_competition_image_filter(image, numpy.pad(numpy.ones((6, 6), "u1"), 9))
print(itk.SobolevRegionCompetitionImageFilter.New().GetNameOfClass(), labels.sum())
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path)
    assert printed.split() == ["SobolevRegionCompetitionImageFilter", "144"]
