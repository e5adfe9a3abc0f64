"""The L2 flow against the C++ filter's output, and the Sobolev flow against the truth."""

import pytest
from scenes import CASES, count_holes, count_regions, load_case, run_case

from itk_sobolev_rc import compare


def inner(image):
    return image[(slice(1, -1),) * image.ndim]


def assert_topology(case, labels):
    for key, count in {"regions": count_regions, "holes": count_holes}.items():
        if key in case:
            assert count(labels) == case[key]


@pytest.mark.parametrize("name", [name for name in CASES if "min_dice" in CASES[name]])
def test_l2_reproduces_the_cpp_filter(name):
    case = load_case(name)
    result = run_case(case, "l2")
    assert result.converged
    found = compare(inner(result.labels), inner(case["baseline"]), min_size=20)
    assert found.dice >= case["min_dice"], found
    assert found.object_f1 >= case["min_object_f1"], found
    assert_topology(case, result.labels)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_sobolev_finds_the_truth(name):
    case = load_case(name)
    for weight in case.get("weights", [None]):
        result = run_case(case, "sobolev", weight)
        assert result.converged
        found = compare(inner(result.labels), inner(case["truth"]))
        assert found.dice >= case["min_sobolev_dice"], found
        assert_topology(case, result.labels)


@pytest.mark.parametrize("weight", CASES["faint"]["weights"])
def test_l2_fails_where_contrast_equals_noise(weight):
    case = load_case("faint")
    assert compare(run_case(case, "l2", weight).labels, case["truth"]).dice < 0.6
