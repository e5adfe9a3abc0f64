"""Heavy noise, true sizes and error bars, each beside a threshold, on generated images. Needs matplotlib.

Usage: python hard_images.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage
from skimage.filters import threshold_otsu

from itk_sobolev_rc import compare, outline, seeds, segment, suggest, uncertainty

DIAMETERS = np.array([37, 28, 22, 17, 13, 10])  # Of the spheres in a NEMA phantom, in mm.
SPACING = np.array([3.0, 2.0, 2.0])


def discs(shape, centres, radii):
    y, x = np.indices(shape)
    return sum(k * (np.hypot(y - c[0], x - c[1]) < r) for k, (c, r) in enumerate(zip(centres, radii, strict=True), 1))


def phantom(fwhm, noise, seed=0):
    """Spheres nine times as bright as their surroundings, as in PET. Also a click in each, and the true labels."""
    rng = np.random.default_rng(seed)
    centres = np.array([[36, y, x] for y in (36, 96) for x in (36, 96, 156)]) + rng.uniform(-2, 2, (6, 3))
    axes = np.ogrid[:72, :198, :288]  # Three times as fine as the image.
    fine = np.zeros((72, 198, 288), np.uint8)
    for label, (centre, diameter) in enumerate(zip(centres, DIAMETERS, strict=True), 1):
        squares = sum(((axis - 1) * step / 3 - at) ** 2 for axis, step, at in zip(axes, SPACING, centre, strict=True))
        fine[squares < diameter**2 / 4] = label
    blurred = ndimage.gaussian_filter(np.float32(fine > 0), 3 * fwhm / 2.355 / SPACING)
    image = 1 + 8 * blurred.reshape(24, 3, 66, 3, 96, 3).mean(axis=(1, 3, 5))
    grain = ndimage.gaussian_filter(rng.normal(size=image.shape), 0.7)
    clicks = [tuple(click) for click in np.round(centres / SPACING).astype(int).tolist()]
    return image + noise * grain / grain.std(), clicks, fine[1::3, 1::3, 1::3]


def at_40_percent(image, clicks):
    """The usual rule in PET: the pixels around each click that exceed 40% of its peak."""
    labels = np.zeros(image.shape, np.uint8)
    for label, click in enumerate(clicks, 1):
        peak = image[tuple(slice(at - 2, at + 3) for at in click)].max()
        parts = ndimage.label(image > 0.4 * peak)[0]
        labels[(parts == parts[click]) & (parts > 0)] = label
    return labels


def volume_errors(labels, spacing=SPACING, diameters=DIAMETERS):
    volumes = np.bincount(labels.ravel(), minlength=len(diameters) + 1)[1:] * np.prod(spacing)
    return volumes / (np.pi / 6 * diameters**3) - 1


def panels(image, titles, truth):
    figure = Figure((3.8 * len(titles), 3.8 * image.shape[0] / image.shape[1] + 0.7), layout="constrained")
    for axes, title in zip(figure.subplots(1, len(titles)), titles, strict=True):
        axes.imshow(image, cmap="gray")
        axes.contour(truth > 0, [0.5], colors="deepskyblue", linewidths=0.8)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    return figure


def draw(axes, labels):
    axes.contour(labels > 0, [0.5], colors="orange", linewidths=1)


def heavy_noise():
    truth = discs((160, 240), [(y, x) for y in (42, 118) for x in (42, 120, 198)], [26, 20, 24, 18, 28, 22])
    image = (truth > 0) + np.random.default_rng(0).normal(0, 1.3, truth.shape)
    start, smooth = seeds.local_maxima(image, 10, 8), ndimage.gaussian_filter(image, 2)
    found = {
        "Smoothing and a threshold": smooth > threshold_otsu(smooth),
        "segment's defaults": segment(image, start).labels,
        "suggest(initial_labels=seeds)": segment(image, **suggest(image, initial_labels=start)).labels,
    }
    titles = [
        f"{name}\nDice {compare(labels > 0, truth > 0).dice:.2f}, {ndimage.label(labels)[1]} objects"
        for name, labels in found.items()
    ]
    figure = panels(image, titles, truth)
    for axes, labels in zip(figure.axes, found.values(), strict=True):
        draw(axes, labels)
    return figure


def true_sizes():
    image, clicks, truth = phantom(fwhm=8, noise=0.13)
    found = {
        "40% of the peak": at_40_percent(image, clicks),
        "outline": outline(image, clicks, spacing=SPACING).labels,
        'outline(psf="auto")': outline(image, clicks, spacing=SPACING, psf="auto").labels,
    }
    figure = panels(image[12], list(found), truth[12])
    for axes, labels in zip(figure.axes, found.values(), strict=True):
        draw(axes, labels[12])
        for (_, y, x), diameter, error in zip(clicks, DIAMETERS, volume_errors(labels), strict=True):
            axes.text(x, y + diameter / 4 + 5, f"{round(100 * error):+}%", color="white", ha="center")
    return figure


def error_bars():
    """A clear lesion, a faint one, and one that leans on a vessel as bright as itself."""
    clicks = [(60, 32), (60, 90), (60, 146)]
    truth = discs((120, 180), clicks, [16, 16, 16])
    clean = np.array([0, 1, 0.3, 1])[truth]
    clean[:, 156:174] = 1
    image = ndimage.gaussian_filter(clean, 1.5) + np.random.default_rng(0).normal(0, 0.2, truth.shape)
    smooth, result = ndimage.gaussian_filter(image, 2), outline(image, clicks)
    doubt = uncertainty(result)
    figure = panels(image, ["A threshold", "outline, with confidence and size", "The probability map"], truth)
    draw(figure.axes[0], smooth > threshold_otsu(smooth))
    draw(figure.axes[1], result.labels)
    for label, (y, x) in enumerate(clicks, 1):
        words = "{:.2f}\n{:.0f} to {:.0f}".format(doubt.confidence[label], *doubt.sizes[label])
        figure.axes[1].text(x, y + 40, words, color="white", ha="center", fontsize=9, backgroundcolor="black")
    figure.axes[2].imshow(doubt.probability, cmap="magma")
    return figure


def save_all(folder):
    for make in (heavy_noise, true_sizes, error_bars):
        make().savefig(folder / f"{make.__name__}.png", dpi=80)


if __name__ == "__main__":
    save_all(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
