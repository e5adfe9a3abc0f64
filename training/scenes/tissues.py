"""What objects and their surroundings are made of, as maps of density."""

import numpy as np

from itk_sobolev_rc._base.arrays import Array

from .chance import Chance, blur, step
from .layouts import Layout


def falloff(distance: Array, width: float | Array) -> Array:
    return np.asarray(np.exp(-np.square(distance / width).clip(None, 30)))


def grain(chance: Chance, layout: Layout, most: float) -> Array:
    """The texture within objects, about 0: chromatin, granules and vacuoles. Some objects have more than others."""
    radius = layout.radius
    texture = chance.scale(0.03, 1) * chance.noise(chance.scale(0.6, 0.7 + radius / 5), 3 if chance.of(0.1) else 1)
    texture += chance.scale(0.03, 0.8) * chance.noise(radius * chance.between(0.25, 0.8))
    for _ in range(chance.rng.integers(0, 3)):
        spots = chance.spots(radius * chance.scale(0.08, 0.3), chance.scale(0.02, 0.25))
        texture += chance.sign() * chance.between(1, 4) * spots * step(layout.height - 0.25)
    return np.asarray(most * texture * np.exp(layout.each(chance, 0.35)))


def nuclei(chance: Chance, layout: Layout) -> Array:
    """A round part in the middle of each object."""
    middle = blur(layout.core * layout.height, layout.radius / 4) + 0.05 * chance.noise(layout.radius / 2)
    level = chance.between(0.35, 0.6) + layout.each(chance, 0.05)
    return np.asarray(step(middle - level, chance.scale(0.03, 0.15)) * step(layout.height - 0.15, 0.1))


def rims(chance: Chance, layout: Layout, widest: float) -> Array:
    """A line along the outlines, of varying strength and with gaps."""
    usual = chance.scale(0.9, max(1.3, widest * layout.radius))
    width = usual * np.exp(chance.between(0, 0.3) * chance.noise(layout.radius))
    strength = np.exp(chance.between(0.05, 0.5) * chance.noise(chance.scale(1.5, 2 + layout.radius)))
    if chance.of(0.3):
        strength *= 1 - 0.9 * step(chance.noise(1 + layout.radius / 4) - chance.between(0.9, 1.8), 0.6)
    return np.asarray(falloff(layout.depth - 0.5, width) * strength)


def bodies(chance: Chance, layout: Layout) -> Array:
    """Objects that are filled with a stain or a dye, of about 1."""
    compact = layout.kind == "compact"
    density = np.exp(layout.each(chance, chance.scale(0.08, 0.65) if compact else chance.scale(0.04, 0.4)))
    roundness = chance.between(0, 1) if chance.of(0.55) else 0
    density *= (1 - roundness) * layout.inside + roundness * layout.dome
    if layout.widths is not None:
        density *= (layout.radii / layout.radius) ** chance.between(0, 1)
        density *= np.exp(chance.between(0, 0.35) * chance.noise(chance.scale(4, 30)))
    density *= np.exp(grain(chance, layout, 0.33 if compact else 0.22).clip(-2, 1.5))
    if chance.of(0.2):  # Hollow, or with a glint along the middle
        hollow = step(layout.height - chance.between(0.3, 0.7), chance.between(0.2, 0.7))
        density *= 1 - (chance.between(0.15, 0.6) + layout.each(chance, 0.15)).clip(0, 0.85) * hollow
    if compact and chance.of(0.12):
        density *= 1 + chance.between(-0.7, 1.3) * nuclei(chance, layout)
    if layout.kind == "thin":
        return np.asarray(density)
    seam = falloff(layout.depth - 0.5, chance.scale(0.8, 1 + layout.radius / 7)) * step(blur(layout.seams, 1) - 0.4)
    darkness = chance.between(-0.15, 0.75) + 0.15 * chance.noise(layout.radius)
    return np.asarray(density * (1 - darkness.clip(-0.5, 0.95) * seam))


def walls(chance: Chance, layout: Layout) -> Array:
    """Around enclosed cells, of about 1."""
    if layout.sheaths is None:
        strength = np.exp(blur(layout.each(chance, chance.between(0, 0.45)), 1.5))
        return np.asarray(rims(chance, layout, 0.2) * strength)
    outer = Layout("enclosed", layout.sheaths, layout.radius)
    density = outer.inside * (1 - layout.inside) * np.exp(outer.each(chance, chance.between(0, 0.25)))
    density *= np.exp(chance.scale(0.03, 0.3) * chance.roughness(0.7, layout.radius))
    return np.asarray(density * (1 - chance.between(0, 0.9) * falloff(outer.depth, chance.between(1, 2.5))))


def surroundings(chance: Chance, layout: Layout, most: float) -> Array:
    """What is no object, though it has the objects' polarity: cytoplasm, stroma, fibres. It reaches about ``most``."""
    radius = layout.radius
    clutter = chance.scale(0.02, 0.4) * chance.roughness(chance.scale(0.5, 3), radius * chance.scale(0.3, 5))
    if chance.of(0.35):
        near = blur(layout.inside, radius * chance.between(0.5, 1.3)) + 0.06 * chance.noise(radius * 0.6)
        cytoplasm = step(near - chance.between(0.05, 0.25), chance.scale(0.02, 0.3))
        clutter += chance.between(0.3, 1) * cytoplasm * np.exp(0.25 * chance.roughness(1, 2 * radius))
    if chance.of(0.25):
        sheets = step(chance.roughness(radius / 5, 4 * radius) - chance.between(-1, 1), chance.scale(0.1, 1))
        clutter += chance.between(0.3, 1) * sheets * np.exp(0.2 * chance.noise(chance.scale(0.7, 3), 3))
    if layout.kind != "thin" and chance.of(0.25):
        clutter += chance.sign(0.6) * chance.between(0.2, 0.8) * chance.fibres(radius * chance.scale(0.4, 2))
    return np.asarray(most * clutter)


def debris(chance: Chance, layout: Layout) -> Array:
    """Specks far smaller than the objects, and the glow of objects out of focus."""
    dirt = np.zeros_like(layout.inside)
    breadth = layout.radius if layout.kind in ("compact", "enclosed") else 3.5 * layout.radius
    if chance.of(0.5):
        specks = chance.spots(breadth * chance.scale(0.06, 0.2), chance.scale(0.0005, 0.02))
        dirt += chance.sign(0.75) * chance.scale(0.15, 1.5) * specks
    if chance.of(0.15):
        dirt += chance.scale(0.05, 0.3) * chance.spots(breadth * chance.between(1.2, 2.5), chance.scale(0.03, 0.3))
    return dirt
