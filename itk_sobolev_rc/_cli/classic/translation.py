"""From the C++ program's parameters to a ``sobolev-rc`` command line."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._files import label_files
from ..._files.recording import Recording
from ..._filters.cpp_methods import SCALE_PER_SIGMA
from ..._images.image import scene_axes
from . import preparation
from .parameters import Values, as_text

_MODELS = {"pc": "constant", "ps": "smooth", "pcDec": "deconvolution"}
_NOISES = {"Gauss": "gaussian", "Poisson": "poisson"}
_POTENTIALS = {"springPotential": "spring", "expPotential": "exponential", "centerOfMassDirectedFlow": "centre-of-mass"}


def _described(kind: str, /, **parameters: Any) -> str:
    return f"{kind}:" + ",".join(f"{name}={as_text(value)}" for name, value in parameters.items())


class Translation:
    """``line`` is the arguments, ``files`` the arrays to write before they can run, and ``notes`` what differs."""

    def __init__(self, values: Values, recording: Recording, output: Path) -> None:
        self.notes: list[str] = []
        self.files: dict[Path, Array] = {}
        self.inputs = [Path(values["image_name"])]  #: the user's files that the run reads
        self._values, self._grid = values, recording.grid
        self._folder, self._suffix = Path(f"{output}.prepared"), ".nrrd" if recording.placed else ".tif"

        self._spacing = np.array(self._vector("image_spacing", "--spacing"))
        self._steps = self._spacing / self._spacing[-1]
        self._mask = self._read_mask(recording)
        self._prepared = preparation.prepare(np.asarray(recording.frames[0]), self._mask, self._steps, values)
        image = self._file("image", self._prepared.pixels) if self._prepared.rewritten else values["image_name"]
        terms = [word for term in (self._data_term(), self._prior(), *self._forces()) for word in ("--energy", term)]
        self.line = [image, "-o", str(output), *self._about_image(), *self._seeds(), *terms, *self._flow()]

    def _vector(self, key: str, flag: str) -> list[Any]:
        """In the array's axis order. A plane in space may do without a third value."""
        vector, shape = self._values[key], self._grid.shape
        if len(vector) < len(shape) and shape[0] > 1:
            raise ValueError(f"{flag} has {len(vector)} values, but the image is {len(shape)}D")
        return list(vector + vector[:1])[: len(shape)][::-1]

    def _length(self, key: str) -> float:
        """From pixels along x to pixels of the finest axis."""
        return float(self._values[key] / min(self._steps[axis] for axis in scene_axes(self._grid.shape)))

    def _input(self, key: str, flag: str, needed_by: str) -> str:
        if not self._values[key]:
            raise ValueError(f"{needed_by} needs {flag}")
        self.inputs.append(Path(self._values[key]))
        return str(self._values[key])

    def _file(self, name: str, array: Array) -> str:
        path = self._folder / (name + self._suffix)
        self.files[path] = array
        return str(path)

    def _read_mask(self, recording: Recording) -> Array | None:
        if not (self._values["preproc_do_masking"] and self._values["preproc_mask_image"]):
            return None
        path = self._input("preproc_mask_image", "--mask_image", "masking")
        return np.asarray(label_files.read_onto(path, recording, []).frames[0])

    def _about_image(self) -> list[str]:
        words = ["--intensity-range", *(np.format_float_positional(x, trim="-") for x in self._prepared.intensities)]
        if self._mask is not None and self._mask.min() >= 0:
            words += ["--forbidden", self._values["preproc_mask_image"]]
        elif (forbidden := self._prepared.forbidden) is not None:
            words += ["--forbidden", self._file("forbidden", forbidden)]
        ratios = (np.array(self._grid.spacing) / self._steps)[list(scene_axes(self._grid.shape))]
        if not np.allclose(ratios, ratios[0], rtol=1e-5, atol=0):
            words += ["--spacing", *map(as_text, self._spacing[::-1].tolist())]
            if (self._steps == 1).all():
                own = " ".join(f"{step:g}" for step in self._grid.spacing[::-1])
                self.notes.append(f"the run and the labels have equal spacing; for the file's, give -s {own}")
        return words

    def _seeds(self) -> list[str]:
        mode = self._values["init_mode"]
        if mode == "file":
            return ["--init", self._input("init_image", "--init_image", "--init_mode file")]
        if mode == "otsu":
            return ["--seeds", _described("otsu", sigma=0, dark=False)]
        if mode == "spheres":
            sigma, radius = self._length("init_max_search_filter_sigma"), self._length("init_circle_radius")
            return ["--seeds", _described("local-maxima", sigma=sigma, radius=radius, threshold=0, dark=False)]
        if mode == "blob_det":
            diameters = self._length("init_blob_min"), self._length("init_blob_max")
            return ["--init", self._file("seeds", preparation.blob_seeds(self._prepared, self._steps, *diameters))]
        margins = self._vector("init_rect_boarder", "--init_rb")
        labels = preparation.rectangle(self._grid.shape, margins)
        if len(set(margins)) == 1 and (self._steps == 1).all():
            return ["--seeds", _described("rectangle", margin=margins[0])]
        return ["--init", self._file("seeds", labels)]

    def _unit(self) -> float:
        """What a step from 0 to 1 in the engine's image is in the image that the weights refer to."""
        low, high = self._prepared.intensities
        return 1.0 if self._values["preproc_do_normalize"] else high - low

    def _data_term(self) -> str:
        name, radius = self._values["energy_ext_name"], self._length("energy_local_window_radius")
        ending = next((ending for ending in _NOISES if name.endswith(ending)), "")
        model, noise = name.removesuffix(ending), _NOISES.get(ending, "squared")
        weight = self._values["energy_coeff_data"] * self._unit() ** {"squared": 2, "poisson": 1, "gaussian": 0}[noise]
        if model == "psLi":
            return _described("local-fitting", sigma=radius, weight=weight)
        own: dict[str, Any] = {"radius": radius} if model == "ps" else {}
        if model == "pcDec":
            own["psf"] = self._input("energy_psf_file_name", "--psf", f"--energy {name}")
        return _described(_MODELS[model], **own, noise=noise, weight=weight)

    def _prior(self) -> str:
        name, weight = self._values["energy_int_name"], self._values["energy_coeff_length"]
        if name == "curv":
            return _described("curvature", radius=self._length("energy_curvature_mask_radius"), weight=weight)
        if name == "manhattenLength":
            return _described("length", weight=weight)
        radius = self._length("energy_particle_interaction_radius")
        return _described("particles", potential=_POTENTIALS[name], radius=radius, weight=weight)

    def _forces(self) -> list[str]:
        values, terms = self._values, []
        if weight := values["energy_coeff_balloon"]:
            terms.append(_described("balloon", weight=weight * self._unit()))
            if self._unit() != 1 and (weight < 0 or self._prepared.intensities[0] < 0):
                self.notes.append("--balloon measures brightness within the image's range here, not from 0 to 1")
        if weight := values["energy_coeff_outward_flow"]:
            terms.append(_described("outward", weight=weight))
        if weight := values["energy_coeff_vec_field"]:
            field = self._input("energy_vector_field_file_name", "--vector_field_image", "--vecfield")
            terms.append(_described("vector-field", field=field, weight=weight))
        if weight := values["energy_coeff_shape"] + values["energy_coeff_shape_23D"]:
            template = self._input("energy_shape_template_file_name", "--shape_image", "--shape")
            terms.append(_described("shape", template=template, weight=weight))
            self.notes.append("the shape prior compares outlines, not moments, so its weight differs; try 10 to 30")
        return terms

    def _flow(self) -> list[str]:
        values, words = self._values, ["--gradient", "l2"]
        if values["seg_use_sobolev_gradients"]:
            scale = as_text(max(SCALE_PER_SIGMA * self._length("energy_sobolev_gradient_kernel_sigma"), 1))
            words = ["--gradient", "sobolev", "--sobolev-scale", scale, "--no-l2-finish"]
            self.notes.append("the Sobolev kernel is the paper's, as wide as that Gaussian, and smooths the priors too")
        words += [f"--no-{change}" for change in ("fusion", "fission", "handles") if not values[f"seg_allow_{change}"]]
        words += ["--merge-threshold", as_text(values["energy_region_merge_ths"])]
        return words + ["--max-iterations", as_text(values["seg_num_iter"])]
