"""Picture the results on real sets. Each shows the median of its first cases, so none is picked for its looks."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from panels import panel, save_row
from PIL import Image
from scipy import ndimage

from itk_sobolev_rc import compare, learn, outline, segment, suggest

_CASES = 9


class Shown(NamedTuple):
    score: float
    pixels: np.ndarray
    labels: np.ndarray

    def detail(self, side: int | None = None) -> Image.Image:
        """The square with the most foreground."""
        side = min(side or len(self.labels), *self.labels.shape)
        density = ndimage.uniform_filter((self.labels > 0) * 1.0, side, mode="constant")
        centre = np.unravel_index(density.argmax(), density.shape)
        corner = np.clip(np.subtract(centre, side // 2), 0, np.subtract(density.shape, side))
        box = tuple(map(slice, corner, corner + side))
        return panel(self.pixels[box], self.labels[box])


def draw(sets: Path, folder: Path) -> None:
    clicked = [
        _median(map(_clicked, _cases(sets / "anatomy" / name))) for name in ("lung_nodule_ct", "breast_ultrasound")
    ]
    nuclei = _median(map(_found, _nuclei(sets.resolve().parent / "nuclei")))
    bacteria, epithelium, vessels = (
        _median(map(_found, _cases(sets / name)))
        for name in ("cells/bacteria", "cells/epithelium", "thin/retinal_vessels")
    )
    cells = [bacteria.detail(200), epithelium.detail(250)]
    save_row(folder / "results.jpg", [*(one.detail() for one in clicked), *reversed(cells)])
    save_row(folder / "kinds.jpg", [nuclei.detail(250), *cells, vessels.detail(350)])

    worms = _cases(sets / "cells" / "worms")
    examples = worms.pop(len(worms) // 2), worms.pop(0)
    model = learn(*([case[key] for case in examples] for key in ("image", "truth")))
    other = _median(_found(case, model=model) for case in worms)
    pair = (examples[0]["image"], examples[0]["truth"]), (other.pixels, other.labels)
    save_row(folder / "learn.jpg", [panel(*one, height=450) for one in pair])


def _cases(folder: Path) -> list[dict[str, Any]]:
    return [dict(np.load(file)) for file in sorted(folder.glob("*.npz"))[:_CASES]]


def _nuclei(folder: Path) -> Iterable[dict[str, Any]]:
    for file in sorted(folder.glob("*_image.tif"))[:_CASES]:
        yield {"image": tifffile.imread(file), "truth": tifffile.imread(str(file).replace("_image.", "_truth."))}


def _median(results: Iterable[Shown]) -> Shown:
    ranked = sorted(results, key=lambda shown: shown.score)
    return ranked[len(ranked) // 2]


def _clicked(case: dict[str, Any]) -> Shown:
    labels = outline(case["image"], [tuple(case["click"])], spacing=case["spacing"]).labels
    plane = tuple(case["click"][:-2])
    return Shown(compare(labels, case["truth"]).dice, case["image"][plane], labels[plane])


def _found(case: dict[str, Any], **told: Any) -> Shown:
    image, truth = case["image"], case["truth"]
    told = told or {key: case[key].item() for key in ("objects", "dark") if key in case}
    labels = segment(image, **suggest(image, channel_axis=-1 if image.ndim == 3 else None, **told)).labels
    found = compare(labels, truth)
    return Shown(found.dice if told.get("objects") == "thin" else found.object_f1, image, labels)
