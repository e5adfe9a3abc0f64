"""How each kind of imaging shows a layout. Each look gives an array (channel, y, x)."""

import numpy as np
from scipy import ndimage

from itk_sobolev_rc._base.arrays import Array

from . import tissues
from .chance import SIDE, Chance, X, Y, blur, step
from .layouts import Layout


def draw(chance: Chance, layout: Layout) -> Array:
    looks = {
        "compact": {_glowing: 47, _stained: 17, _transparent: 14, _solid: 13, _textured: 2, _counterstained: 7},
        "elongated": {_glowing: 35, _stained: 30, _transparent: 29, _solid: 5, _textured: 1},
        "enclosed": {_walled: 85, _counterstained: 15},
        "thin": {_glowing: 45, _stained: 55},
    }[layout.kind]
    if layout.spread_out:
        looks = {_glowing: 20, _stained: 4, _transparent: 54, _textured: 4, _counterstained: 18}
    if not layout.labels.any() and chance.of(0.6):
        return _lit(chance, layout, np.zeros((1, SIDE, SIDE))) * chance.scale(0.01, 1)
    shares = np.array([share * (chance.graded(1, 1.6) if look in _VEILED else 1) for look, share in looks.items()])
    look = list(looks)[chance.rng.choice(len(looks), p=shares / shares.sum())]
    return _lit(chance, layout, _focused(chance, layout, look(chance, layout)))


def _glowing(chance: Chance, layout: Layout) -> Array:
    """Fluorescence."""
    bodies = tissues.bodies(chance, layout)
    ground = tissues.surroundings(chance, layout, chance.scale(0.02, 0.4)) + tissues.debris(chance, layout)
    image = bodies + ground * (1 - chance.between(0, 1) * layout.inside) * (0.1 if chance.of(0.3) else 1)
    if chance.of(0.5):
        image += chance.scale(0.08, 0.9) * blur(image, layout.radius * chance.scale(0.3, 2.5))
    if chance.of(0.9):
        return image[None]
    colours = np.exp([layout.each(chance, chance.scale(0.2, 2)) for _ in range(chance.rng.integers(2, 4))])
    return np.asarray(ground + (image - ground) * colours / colours.max(axis=0))


def _stained(chance: Chance, layout: Layout) -> Array:
    """The negative of transmitted light, which two stains absorb."""
    bodies = tissues.bodies(chance, layout)
    ground = tissues.surroundings(chance, layout, chance.between(0.1, 0.55)) + tissues.debris(chance, layout)
    first = chance.rng.uniform(0.3, 1, (3, 1, 1))
    second = first * np.exp(chance.scale(0.1, 1) * chance.rng.normal(size=(3, 1, 1)))
    second *= first.mean() / second.mean()
    counterstain = tissues.surroundings(chance, layout, chance.scale(0.1, 0.9))
    counterstain *= 1 - chance.between(0, 0.8) * layout.inside
    tints = np.exp([layout.each(chance, 0.06) for _ in range(3)])
    density = first * (bodies * tints + 0.6 * ground * (1 - layout.inside)) + second * counterstain
    strength = chance.scale(0.3, 2.5)
    image = -np.exp(-strength * density.clip(-0.3)) / (1 - np.exp(-0.65 * strength))
    if chance.of(0.2):  # Refraction at the edges
        image -= chance.between(0.2, 0.7) * blur(image, layout.radius * chance.scale(0.2, 1))
    return np.asarray(image if chance.of(0.65) else image.mean(axis=0, keepdims=True))


def _transparent(chance: Chance, layout: Layout) -> Array:
    """Phase contrast, interference contrast and defocus, which show changes in thickness."""
    radius = layout.radius
    flatness = chance.between(0.2, 0.8) if layout.spread_out else chance.between(0, 0.6)
    bulge = blur(layout.height, radius / 6) * layout.inside if layout.spread_out else layout.dome
    thickness = (flatness * layout.inside + (1 - flatness) * bulge) * np.exp(
        layout.each(chance, chance.between(0, 0.4))
    )
    thickness *= 1 - chance.between(0.1, 0.8) * tissues.falloff(layout.depth, chance.between(0.8, 2)) * layout.seams
    if layout.spread_out:  # Its edge is a thin veil in places.
        veil = step(chance.noise(radius * 0.7) - chance.between(-0.3, 1), 1) * (1 - layout.core)
        thickness *= 1 - chance.between(0.3, 0.85) * veil
    organelles = tissues.grain(chance, layout, 0.4 if layout.kind == "compact" else 0.15)
    thickness += organelles * np.sqrt(layout.height) * (1 + chance.between(0, 1) * tissues.nuclei(chance, layout))
    if layout.kind == "compact" and chance.of(0.4):
        thickness += chance.between(-0.4, 0.4) * tissues.nuclei(chance, layout)
    thickness += 0.6 * tissues.debris(chance, layout) + tissues.surroundings(chance, layout, chance.scale(0.01, 0.1))
    method = chance.rng.choice(
        ("phase", "interference", "defocus"), p=(0.7, 0.15, 0.15) if layout.spread_out else (0.5, 0.2, 0.3)
    )
    if method == "phase":
        halo = radius * chance.scale(0.15, 1.3) * (0.55 if layout.spread_out else 1)
        image = thickness - chance.between(0.7, 1.05) * blur(thickness, max(halo, 1.5))
        image = np.where(image < 0, image * chance.scale(1, 3.5), image)
        if chance.of(0.35):  # Thick objects reverse their contrast, and their halo shines.
            thick = layout.inside * (layout.each(chance, 1) > chance.between(0.3, 1.5))
            image -= chance.between(0.3, 1.5) * blur(thick * (1 - chance.between(0, 1.2) * layout.core), 1.5)
    elif method == "interference":
        image = _slope(chance, blur(thickness, 1)) * radius / 3 + chance.between(0, 0.35) * thickness
    else:
        sigma = chance.scale(0.8, 1 + radius / 6)
        image = chance.sign(0.7) * (blur(thickness, sigma) - blur(thickness, 1.8 * sigma)) * 3
        image += chance.between(0, 0.3) * thickness - chance.between(0, 0.6) * tissues.rims(chance, layout, 0.15)
    return np.asarray(image[None] / (np.percentile(np.abs(image[::3, ::3]), 99) + 0.15))


def _slope(chance: Chance, height: Array) -> Array:
    angle = chance.between(0, 2 * np.pi)
    down, across = np.gradient(height)
    return np.asarray(down * float(np.sin(angle)) + across * float(np.cos(angle)))


def _solid(chance: Chance, layout: Layout) -> Array:
    """Things that lie on rough ground, in reflected light or under a scanning beam."""
    radius, inside = layout.radius, layout.inside
    height = layout.dome ** chance.between(0.4, 1.3) * np.sqrt(layout.radii * radius) * chance.between(0.3, 1)
    height += chance.scale(0.01, 0.25) * inside * chance.roughness(0.8, radius) * np.exp(layout.each(chance, 0.4))
    bumps = chance.scale(0.1, 1.5) * chance.roughness(chance.scale(0.6, 1.5), radius / 2)
    bumps += chance.between(0, 2) * chance.spots(radius * chance.between(0.12, 0.25), chance.scale(0.03, 0.4))
    height = blur(height + bumps * (1 - inside), 0.7)
    light = 1 + chance.between(0.1, 0.7) * np.tanh(_slope(chance, height))
    if chance.of(0.2):
        light += chance.between(0.2, 0.8) * np.tanh(np.hypot(*np.gradient(height)))
    hollows = (blur(height, radius * chance.scale(0.15, 0.6)) - height).clip(0)
    light *= np.exp(-chance.scale(0.1, 1) * hollows * np.exp(0.5 * chance.noise(radius)))
    if chance.of(0.6):
        cast = ndimage.shift(height, chance.rng.normal(0, radius / 4, 2), order=0, mode="nearest")
        light *= 1 - chance.between(0.2, 0.8) * blur(step(cast - height - radius / 6, 1), chance.between(0.7, 2))
    albedo = layout.each(chance, chance.between(0.08, 0.4)) + tissues.grain(chance, layout, 0.12)
    ground = chance.scale(0.03, 0.3) * chance.roughness(0.6, 2 * radius) - chance.scale(0.03, 1.5)
    spread, cast_of_ground = chance.scale(0.02, 0.15), chance.rng.normal(0, chance.scale(0.03, 0.3), 3)
    stains = [0.02 * chance.noise(radius / 2) + cast for cast in cast_of_ground]
    colour = [np.where(inside, albedo + layout.each(chance, spread), ground + stain) for stain in stains]
    image = 1.5 * (light * np.exp(colour)) ** chance.between(0.6, 1)
    return np.asarray(image if chance.of(0.6) else image.mean(axis=0, keepdims=True))


def _textured(chance: Chance, layout: Layout) -> Array:
    """Objects that differ from the ground by their texture, and hardly by their brightness."""
    within = chance.noise(chance.scale(0.6, 1 + layout.radius / 8)) * np.exp(layout.each(chance, 0.2))
    around = chance.scale(0.03, 0.5) * chance.roughness(0.6, layout.radius)
    image = 0.35 * np.where(layout.inside, within + chance.between(0, 1) + layout.each(chance, 0.3), around)
    return np.asarray(image - chance.between(0.1, 0.6) * tissues.rims(chance, layout, 0.12))[None]


def _walled(chance: Chance, layout: Layout) -> Array:
    """Cells between dark walls."""
    radius = layout.radius
    within = layout.each(chance, chance.scale(0.02, 0.25)) + tissues.grain(chance, layout, chance.scale(0.05, 0.3))
    within += chance.between(-0.15, 0.4) * (layout.height - 1)
    if chance.of(0.35):
        within += chance.between(-0.7, 0.4) * tissues.nuclei(chance, layout) * (layout.each(chance, 1) > -0.5)
    if chance.of(0.25):  # Organelles with membranes of their own
        vesicles = chance.spots(radius * chance.between(0.15, 0.35), chance.scale(0.03, 0.2))
        within -= chance.between(0.3, 0.9) * step(vesicles - 0.4) * (1 - chance.between(0, 0.7) * step(vesicles - 0.7))
    if chance.of(0.15):
        within -= chance.between(0.1, 0.4) * chance.fibres(radius * chance.between(0.2, 0.6))
    between = tissues.surroundings(chance, layout, chance.scale(0.05, 0.6)) - chance.between(-0.15, 0.9)
    wall = tissues.walls(chance, layout)
    image = np.where(layout.inside, within, between) * (1 - wall.clip(0, 1)) - wall - tissues.debris(chance, layout)
    if chance.of(0.3):
        image += chance.scale(0.2, 1.5) * blur(image, radius * chance.scale(0.2, 1))
    if chance.of(0.12):
        image += chance.between(0.5, 2) * _slope(chance, blur(image, 1))
    if chance.of(0.8):
        return np.asarray(image[None])
    shades = [image, layout.each(chance, 0.2) * layout.inside, 0.3 * tissues.nuclei(chance, layout), 0.3 * wall]
    mixture = np.column_stack([chance.rng.uniform(0.4, 1, 3), chance.rng.normal(0, 0.5, (3, 3))])
    return np.asarray(np.tensordot(mixture, shades, 1))


def _counterstained(chance: Chance, layout: Layout) -> Array:
    """Whole cells in one channel, as cytoplasm or as membranes, and their nuclei in another."""
    nuclei = tissues.nuclei(chance, layout)
    if layout.kind == "enclosed":
        cells = -_walled(chance, layout)[0]
    else:
        cells = _glowing(chance, layout)[0] * (1 - chance.between(-0.5, 0.8) * nuclei)
        cells += chance.scale(0.02, 1) * tissues.rims(chance, layout, 0.15) * layout.inside
    nuclei *= np.exp(layout.each(chance, 0.3) + tissues.grain(chance, layout, 0.15)) * (layout.each(chance, 1) > -1.5)
    channels = [cells, nuclei + chance.scale(0.01, 0.2) * cells]
    if chance.of(0.35):
        marker = np.exp(layout.each(chance, 1) + tissues.grain(chance, layout, 0.4)) * layout.inside
        channels.append(marker / 2)
    return np.array(channels) * (-1 if layout.kind == "enclosed" else 1)


def _focused(chance: Chance, layout: Layout, image: Array) -> Array:
    widest = layout.radius / (4.5 if layout.kind in ("compact", "enclosed") else 2.5)
    sharp = blur(image, chance.scale(0.35, max(0.9, widest)))
    if chance.of(0.15):  # Some of it lies out of focus.
        sharp += step(chance.noise(3 * layout.radius) - 0.5, 1) * (blur(image, max(1.3 * widest, 1)) - sharp)
    return sharp


def _lit(chance: Chance, layout: Layout, image: Array) -> Array:
    """With uneven light, and things far larger than the objects: a well's wall, the slide's edge, a patch of glare."""
    ground = np.median(image[:, ::4, ::4], axis=(1, 2), keepdims=True)
    broad = max(30, 4 * layout.radius)
    image = (image - ground) * np.exp(chance.between(0, 0.35) * chance.noise(broad))
    faint = layout.kind == "thin"  # What is thin absorbs little, and the light's unevenness often exceeds that.
    if chance.of(0.45):
        shading = chance.scale(0.05, 2.5 if faint else 0.7) * chance.noise(broad * chance.between(1, 2))
        image = image + shading * chance.rng.uniform(0.6, 1.2, (len(image), 1, 1))
    if layout.radius < 16 and chance.of(0.15 if layout.kind in ("compact", "enclosed") else 0.33):
        radius = max(chance.scale(60, 800), 7 * layout.radius)
        angle, away = chance.between(0, 7), radius + chance.between(-80, 30)
        beyond = np.hypot(Y - SIDE / 2 - away * np.sin(angle), X - SIDE / 2 - away * np.cos(angle)) - radius
        patch = step(chance.sign() * beyond, chance.scale(2, 40))
        if chance.of(0.75 if faint else 0.4):
            image += (
                chance.sign()
                * chance.scale(0.3, 4 if faint else 2)
                * patch
                * chance.rng.uniform(0.5, 1, (len(image), 1, 1))
            )
        else:  # No light comes through, and no object shows.
            shade = step(beyond + 10, chance.scale(20, 150)) * chance.between(0, 0.7)
            lit = (1 - step(beyond, chance.scale(2, 12))) * (1 - shade)
            level = chance.sign(0.8) * chance.scale(1, 5)
            image = (image - level) * lit + level
            layout.hide(beyond > 0)
    return np.asarray(image, np.float32)


_VEILED = (_solid, _textured)  # In these, brightness says little about the objects.
