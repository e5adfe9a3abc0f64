"""Time and accuracy beside the Chan-Vese filters of scikit-image and SimpleITK, all from the same start.

Each rival runs with a few settings and growing iteration limits. It is credited with its fastest run whose Dice is
within 0.005 of its own best, so it pays for no idle iterations. Ours runs with its defaults until it converges.

Usage: python benchmarks/rivals.py
"""

from functools import partial

import numpy as np
import SimpleITK as sitk
from cells import best_time, cells, dice
from scipy import ndimage
from skimage import segmentation

from itk_sobolev_rc import segment

SCENES = {
    "2D, 512x512, noise 0.25": ((512, 512), 64, 0.25),
    "2D, 512x512, noise 0.6": ((512, 512), 64, 0.6),
    "3D, 96x96x96, noise 0.25": ((96, 96, 96), 48, 0.25),
}
LIMITS = (5, 10, 15, 20, 30, 50, 80, 130, 200, 320)
PATIENCE = 8  # Seconds; no higher limit is tried after a run this long.


def signed_distance(seeds):
    return (ndimage.distance_transform_edt(seeds) - ndimage.distance_transform_edt(seeds == 0)).astype(np.float32)


def chan_vese(image, seeds):
    if image.ndim == 2:
        for mu, dt in ((0.02, 50), (0.1, 10), (0.1, 50), (0.25, 5)):
            start = np.where(seeds, 1.0, -1.0).astype(np.float32)
            options = {"mu": mu, "dt": dt, "tol": 0, "init_level_set": start}
            yield f"mu {mu}, dt {dt}", lambda n, o=options: segmentation.chan_vese(image, max_num_iter=n, **o)


def morphological_chan_vese(image, seeds):
    for smoothing in (1, 2):
        yield (
            f"smoothing {smoothing}",
            partial(segmentation.morphological_chan_vese, image, init_level_set=seeds, smoothing=smoothing),
        )


def dense_level_set(image, seeds):
    start, feature = sitk.GetImageFromArray(-signed_distance(seeds)), sitk.GetImageFromArray(image)

    def run(limit, data, epsilon):
        weights = {"lambda1": data, "lambda2": data, "curvatureWeight": 100 * data}
        options = {"maximumRMSError": 0, "epsilon": epsilon, "numberOfIterations": limit}
        return sitk.GetArrayFromImage(sitk.ScalarChanAndVeseDenseLevelSet(start, feature, **weights, **options))

    for data, epsilon in ((1, 1), (1, 4), (10, 4), (100, 4)):
        yield f"lambda {data}, epsilon {epsilon}", partial(run, data=data, epsilon=epsilon)


def attempts(settings, truth):
    for description, run in settings:
        best = 0
        for limit in LIMITS:
            seconds, labels = best_time(partial(run, limit), 1)
            score = dice(labels, truth)
            yield score, seconds, f"{description}, {limit} iterations", partial(run, limit)
            if seconds > PATIENCE or score > 0.999 or (limit >= 30 and score < best + 0.001):
                break
            best = max(best, score)


if __name__ == "__main__":
    print("| Scene | Method | Seconds | Dice | Time over ours, L2 | Time over ours, Sobolev |\n|" + " --- |" * 6)
    for name, (shape, pitch, noise) in SCENES.items():
        image, seeds, truth = cells(shape, pitch, noise)
        ours = []
        for flow in ("l2", "sobolev"):
            seconds, result = best_time(partial(segment, image, seeds, gradient=flow), 10)
            ours.append(seconds)
            print(f"| {name} | ours, {flow} | {seconds:.4f} | {dice(result.labels, truth):.4f} | | |", flush=True)
        for rival in (chan_vese, morphological_chan_vese, dense_level_set):
            if tried := list(attempts(rival(image.astype(np.float32), seeds), truth)):
                good = [attempt for attempt in tried if attempt[0] >= max(score for score, *_ in tried) - 0.005]
                score, seconds, description, run = min(good, key=lambda attempt: attempt[1])
                seconds = min(seconds, best_time(run, 2)[0])
                ratios = " | ".join(f"{seconds / time:.0f}" for time in ours)
                print(f"| | {rival.__name__}: {description} | {seconds:.2f} | {score:.4f} | {ratios} |", flush=True)
