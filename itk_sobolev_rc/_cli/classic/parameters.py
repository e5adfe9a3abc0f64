"""The C++ program's parameters: their flags, defaults and valid values, and the files that hold them."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..._base import checks
from ..._files.json_text import read_json

#: By key, without its group. A vector is a list in x, y, z order.
Values = dict[str, Any]
_Reader = Callable[[str, str], Any]

DATA_TERMS = (*(model + noise for model in ("pc", "ps", "pcDec") for noise in ("", "Gauss", "Poisson")), "psLi")
PRIORS = ("curv", "manhattenLength", "springPotential", "expPotential", "centerOfMassDirectedFlow")
INIT_MODES = ("spheres", "rect", "otsu", "blob_det", "file")
_AXES = ("0", "1", "2")


def _text(name: str, text: str) -> str:
    return text


def _flag(name: str, text: str) -> bool:
    return checks.choice(name, text, ("true", "false", "1", "0")) in ("true", "1")


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {text!r}") from None
    return checks.number(name, value)


def _from(low: float, high: float = math.inf) -> _Reader:
    return lambda name, text: checks.number(name, _number(name, text), low, high)


def _positive(name: str, text: str) -> float:
    return checks.positive(name, _number(name, text))


def _whole(name: str, text: str) -> int:
    return checks.whole(name, _number(name, text), 0)


def _one_of(choices: tuple[str, ...]) -> _Reader:
    return lambda name, text: checks.choice(name, text, choices)


class Parameter(NamedTuple):
    path: str  #: group.key
    flags: str  #: separated by spaces. The flag of a true-or-false parameter gives it the opposite of its default.
    read: _Reader
    default: Any  #: a list for a vector
    help: str = ""
    switches_on: str | None = None  #: the key that its flag also sets to true

    @property
    def key(self) -> str:
        return self.path.partition(".")[2]


_MASKING, _SOBOLEV, _NO_EFFECT = "preproc_do_masking", "seg_use_sobolev_gradients", "has no effect"
# fmt: off
PARAMETERS = [Parameter(*row) for row in (  # type: ignore[arg-type]
    ("image.image_name", "--image", _text, "", "the image, if it is not the first argument"),
    ("image.image_spacing", "-s --spacing", _positive, [1.0, 1.0, 1.0], "pixel size along x, y (and z)"),

    ("preproc.preproc_discard_lower_percentile", "--disc_lower", _flag, False, "clip at the 0.2% quantile"),
    ("preproc.preproc_discard_upper_percentile", "--disc_upper", _flag, False, "clip at the 99.8% quantile"),
    ("preproc.preproc_do_masking", "", _flag, False),
    ("preproc.preproc_mask_image", "--mask_image", _text, "", "forbid where this image is above 0", _MASKING),
    ("preproc.preproc_masking_sigma", "--masking_sigma", _from(0), 5.0, "without one, blur by this", _MASKING),
    ("preproc.preproc_percentile", "--masking_ths", _from(0, 1), 0.8, "and forbid under this quantile", _MASKING),
    ("preproc.preproc_bgs_scale", "--bgs", _from(0), 0.0, "subtract the mean over a ball of this diameter"),
    ("preproc.preproc_do_normalize", "--no_normalization", _flag, True, "weights refer to the raw intensities"),
    ("preproc.preproc_do_prefilter", "", _flag, False),
    ("preproc.preproc_prefilter_sigma", "--preproc_sigma", _from(0), 1.0, "blur the image", "preproc_do_prefilter"),

    ("init.init_mode", "--init_mode", _one_of(INIT_MODES), "spheres", ", ".join(INIT_MODES)),
    ("init.init_image", "--init_image", _text, "", "the initial labels, if they are not the second argument"),
    ("init.init_max_search_filter_sigma", "--init_sigma", _positive, 5.0, "spheres: blur before finding maxima"),
    ("init.init_circle_radius", "--init_sr", _from(1), 3.0, "spheres: their radius"),
    ("init.init_rect_boarder", "--init_rb", _whole, [10, 10, 10], "rect: its margin along x, y (and z)"),
    ("init.init_blob_min", "--init_blob_min", _from(2), 10.0, "blob_det: the smallest diameter"),
    ("init.init_blob_max", "--init_blob_max", _from(2), 50.0, "blob_det: the largest diameter"),

    ("seg.seg_num_iter", "-i --iter", _whole, 20, "the most iterations"),
    ("seg.seg_allow_fusion", "--no_fusion", _flag, True, "regions do not merge"),
    ("seg.seg_allow_fission", "--no_fission", _flag, True, "regions do not split"),
    ("seg.seg_allow_handles", "--no_handle", _flag, True, "regions gain no holes or handles"),
    ("seg.seg_use_sobolev_gradients", "", _flag, False),
    ("seg.verbose", "-v --verbose", _flag, False, _NO_EFFECT),
    ("seg.seg_debug", "-d --debug", _flag, False, _NO_EFFECT),
    ("seg.seg_use_gpu", "-g --gpu", _flag, False, _NO_EFFECT),
    ("seg.seg_use_fast_evolution", "", _flag, False),
    ("seg.seg_cell_size", "", _number, 20.0),

    ("energy.energy_ext_name", "-e --energy", _one_of(DATA_TERMS), "pc", ", ".join(DATA_TERMS)),
    ("energy.energy_int_name", "-E --internal", _one_of(PRIORS), "curv", ", ".join(PRIORS)),
    ("energy.energy_coeff_data", "--data", _number, 1.0, "weight of --energy"),
    ("energy.energy_coeff_length", "-l --length", _number, 0.04, "weight of --internal"),
    ("energy.energy_coeff_balloon", "-b --balloon", _number, 0.0, "weight of growth into bright pixels"),
    ("energy.energy_coeff_outward_flow", "-c --outwardflow", _number, 0.0, "weight of growth everywhere"),
    ("energy.energy_coeff_vec_field", "--vecfield", _number, 0.0, "weight of the vector field"),
    ("energy.energy_vector_field_file_name", "--vector_field_image", _text, "", "the vector field"),
    ("energy.energy_coeff_shape", "--shape", _number, 0.0, "weight of the shape prior"),
    ("energy.energy_coeff_shape_23D", "--shape_23D", _number, 0.0, "is added to --shape"),
    ("energy.energy_shape_template_file_name", "--shape_image", _text, "", "the shape prior's template"),
    ("energy.energy_order_of_moments", "--moment_order", _whole, 20, _NO_EFFECT),
    ("energy.energy_shape_centroid_coeff", "--centroid", _number, [1.0, 0.0, 0.0], _NO_EFFECT),
    ("energy.energy_psf_file_name", "--psf", _text, "", "the point-spread function of pcDec"),
    ("energy.energy_region_merge_ths", "-t --merge_ths", _from(0), 0.2, "how different merging regions may be"),
    ("energy.energy_local_window_radius", "-r --lr", _positive, 7.0, "radius of ps, or sigma of psLi"),
    ("energy.energy_curvature_mask_radius", "-R --cr", _positive, 4.0, "radius of curv"),
    ("energy.energy_particle_interaction_radius", "--ir", _positive, 4.0, "radius of the particle potentials"),
    ("energy.energy_sobolev_gradient_kernel_sigma", "--sobolev_sigma", _positive, 2.0, "use the Sobolev flow",
     _SOBOLEV),
)]
# fmt: on
_BY_PATH = {parameter.path: parameter for parameter in PARAMETERS}
_GROUPS = {path.partition(".")[0] for path in _BY_PATH}


def defaults() -> Values:
    """``gpu`` holds that group of a file as it is."""
    return {parameter.key: parameter.default for parameter in PARAMETERS} | {"gpu": {}}


def as_text(value: Any) -> str:
    """With every digit that it takes to read the same value back."""
    return json.dumps(value).removesuffix(".0") if isinstance(value, (bool, int, float)) else str(value)


def load(path: Path) -> Values:
    try:
        content = read_json(path)
        if not isinstance(content, dict) or list(content) != ["params"] or not isinstance(content["params"], dict):
            raise ValueError('it is not a parameter file of the C++ program, whose keys lie in "params"')
        return {key: value for item in content["params"].items() for key, value in _read_group(*item).items()}
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def _read_group(group: str, entries: Any) -> Values:
    if group == "gpu":
        return {"gpu": entries}
    if group not in _GROUPS:
        raise ValueError(f"unknown group params.{group}")
    if not isinstance(entries, dict):
        raise ValueError(f"params.{group} must be an object with keys, not {entries!r:.60}")
    values = {}
    for key, entry in entries.items():
        if (parameter := _BY_PATH.get(f"{group}.{key}")) is None:
            raise ValueError(f"unknown key params.{group}.{key}")
        values[key] = _read_vector(parameter, entry) if isinstance(parameter.default, list) else _read(parameter, entry)
    return values


def _read(parameter: Parameter, entry: Any) -> Any:
    if not isinstance(entry, (str, int, float)):
        raise ValueError(f"{parameter.path} must be one value, not {entry!r:.60}")
    return parameter.read(parameter.path, as_text(entry))


def _read_vector(parameter: Parameter, entry: Any) -> list[Any]:
    if not isinstance(entry, dict) or not entry.keys() <= set(_AXES):
        raise ValueError(f'{parameter.path} must be an object with the keys "0", "1" and "2", not {entry!r:.60}')
    given = {axis: _read(parameter, item) for axis, item in entry.items()}
    usual = parameter.default
    if parameter.key == "image_spacing" and given:  # Its default is not a number, but "equal".
        usual = [given[min(given)]] * len(_AXES)
    return [given.get(axis, default) for axis, default in zip(_AXES, usual, strict=True)]


def as_json(values: Values, ndim: int) -> str:
    """The text of a parameter file."""
    groups: dict[str, Any] = {}
    for parameter in PARAMETERS:
        value = values[parameter.key]
        is_vector = isinstance(value, list)
        entry = dict(zip(_AXES[:ndim], map(as_text, value), strict=False)) if is_vector else as_text(value)
        groups.setdefault(parameter.path.partition(".")[0], {})[parameter.key] = entry
    return json.dumps({"params": groups | ({"gpu": values["gpu"]} if values["gpu"] else {})}, indent=4) + "\n"
