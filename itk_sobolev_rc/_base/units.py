"""The units of length and time that the package knows."""

_PREFIXES = {
    "k": ("kilo", 1e3),
    "": ("", 1.0),
    "d": ("deci", 1e-1),
    "c": ("centi", 1e-2),
    "m": ("milli", 1e-3),
    "u": ("micro", 1e-6),
    "n": ("nano", 1e-9),
    "p": ("pico", 1e-12),
    "f": ("femto", 1e-15),
}
# By our own short name: the name in UDUNITS, which OME-Zarr uses, and the size in metres or seconds.
LENGTHS = {short + "m": (long + "meter", size) for short, (long, size) in _PREFIXES.items()} | {
    "Å": ("angstrom", 1e-10),
    "inch": ("inch", 0.0254),
    "ft": ("foot", 0.3048),
}
TIMES = {short + "s": (long + "second", size) for short, (long, size) in _PREFIXES.items()} | {
    "min": ("minute", 60.0),
    "h": ("hour", 3600.0),
    "d": ("day", 86400.0),
}
