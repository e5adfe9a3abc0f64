"""The parameters of the ITK filter and the SimpleITK filter, declared once."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from .._base import checks
from .._base.arrays import Array
from .._core.options import OPTIONS
from .._core.problem import as_energies, as_energy, default_energies
from .._core.result import Progress, Result
from .._core.segment import DEFAULTS, segment
from ..energies import Energy

#: The filters' name for each of ``segment``'s options that they take unchanged.
_KEYWORDS = {
    "MaxNbIterations": "max_iterations",
    "AllowFusion": "allow_fusion",
    "AllowFission": "allow_fission",
    "AllowHandles": "allow_handles",
    "RegionMergingThreshold": "merge_threshold",
    "SobolevLengthScale": "sobolev_scale",
    "SobolevEpsilon": "sobolev_epsilon",
    "SobolevDistance": "sobolev_distance",
    "L2Finish": "l2_finish",
    "IntensityRange": "intensity_range",
}
_DEFAULTS: dict[str, Any] = {
    **{name: DEFAULTS[keyword] for name, keyword in _KEYWORDS.items()},
    "UseSobolevGradients": True,
    "UseImageSpacing": True,
}


class FilterParameters:
    """Set, Get, On and Off methods for all parameters, the energies, and the measurements of the last run."""

    #: Other names that keyword arguments may use, in lower case without underscores.
    _ALIASES: ClassVar[dict[str, str]] = {keyword.replace("_", ""): name for name, keyword in _KEYWORDS.items()}

    def _initialise_parameters(self) -> None:
        self._values = dict(_DEFAULTS)
        self._external: list[Energy] = []
        self._internal: list[Energy] = []
        self._elapsed, self._converged = 0, False
        self._history: list[Any] = []
        self._current: Progress | None = None

    def _changed(self) -> None:
        """Called whenever the result may have become out of date."""

    def _energy_changed(self, energy: Energy) -> None:
        if any(energy is registered for registered in self._external + self._internal):
            self._changed()

    def _register(self, group: list[Energy], energy: Energy) -> None:
        as_energy(energy)
        if not any(energy is registered for registered in self._external + self._internal):
            group.append(energy)
            energy._watch(self)
            self._changed()

    def RegisterExternalEnergy(self, energy: Energy) -> None:
        """Add a data term. Until one is registered, the filter uses ``PiecewiseConstant()``."""
        self._register(self._external, energy)

    def RegisterInternalEnergy(self, energy: Energy) -> None:
        """Add a prior. While no energy at all is registered, the filter uses ``Curvature(weight=0.04)``."""
        self._register(self._internal, energy)

    def SetEnergies(self, energies: Sequence[Energy] | None) -> None:
        """Replace all energies by exactly these; None restores the defaults."""
        as_energies(energies)
        wanted = [] if energies is None else list(energies) if isinstance(energies, Sequence) else [energies]
        if list(map(id, wanted)) != list(map(id, self.GetEnergies() if wanted else self._external + self._internal)):
            self._external, self._internal = wanted, []
            for energy in wanted:
                energy._watch(self)
            self._changed()

    def GetEnergies(self) -> list[Energy]:
        """The energies that a run would use."""
        data, prior = default_energies()
        return self._external + self._internal if self._external else [data, *(self._internal or [prior])]

    def GetElapsedIterations(self) -> int:
        return self._elapsed

    def GetConverged(self) -> bool:
        return self._converged

    def GetHistory(self) -> list[Any]:
        """For each iteration of the last complete run, the flow and the counts of particles, moves and regions."""
        return list(self._history)

    def _set_keywords(self, keywords: dict[str, Any]) -> None:
        """Accepts ``AllowFusion``, ``allowFusion`` and ``allow_fusion``, and the names that ``segment`` uses."""
        setters = {name[3:].lower(): name[3:] for name in dir(self) if name.startswith("Set")} | self._ALIASES
        for keyword, value in keywords.items():
            if keyword == "gradient":
                keyword, value = "UseSobolevGradients", OPTIONS[keyword](keyword, value) == "sobolev"
            name = setters.get(keyword.replace("_", "").lower())
            if name is None:
                raise TypeError(f"SobolevRegionCompetitionImageFilter has no parameter {keyword!r}")
            getattr(self, "Set" + name)(value)

    def _describe_parameters(self) -> str:
        values = self._values | {"Energies": self.GetEnergies(), "ElapsedIterations": self._elapsed}
        return "".join(f"  {name}: {value}\n" for name, value in (values | {"Converged": self._converged}).items())

    def _segment(
        self,
        image: Array,
        initial: Array,
        forbidden: Array | None,
        spacing: Sequence[float],
        threads: int,
        on_iteration: Callable[[float], None],
    ) -> Result:
        """``spacing`` is in ITK's axis order. ``on_iteration`` gets the share of the iteration limit that is used."""
        values = dict(self._values)

        def report(progress: Progress) -> None:
            self._elapsed, self._current = progress.iteration, progress
            try:
                on_iteration(progress.iteration / values["MaxNbIterations"])
            finally:
                self._current = None

        self._elapsed, self._converged, self._history = 0, False, []
        result = segment(
            image,
            initial,
            energies=self.GetEnergies(),
            gradient="sobolev" if values["UseSobolevGradients"] else "l2",
            spacing=tuple(spacing)[::-1] if values["UseImageSpacing"] else None,
            forbidden=forbidden,
            threads=threads,
            callback=report,
            **{keyword: values[name] for name, keyword in _KEYWORDS.items()},
        )
        self._converged, self._history = result.converged, result.history
        return result

    def _current_labels(self) -> Array:
        if self._current is None:
            raise RuntimeError("GetCurrentLabels works only inside an observer of the iteration or progress event")
        return self._current.labels


def _declare(name: str) -> None:
    check = OPTIONS[_KEYWORDS[name]] if name in _KEYWORDS else checks.flag

    def set_value(self: FilterParameters, value: Any, *more: Any) -> None:
        value = check(name, (value, *more) if more else value)
        if value != self._values[name]:
            self._values[name] = value
            self._changed()

    methods: dict[str, Callable[..., Any]] = {f"Set{name}": set_value, f"Get{name}": lambda self: self._values[name]}
    if check is checks.flag:
        methods[f"{name}On"] = lambda self: set_value(self, True)
        methods[f"{name}Off"] = lambda self: set_value(self, False)
    meaning = f"``segment``'s ``{_KEYWORDS[name]}``" if name in _KEYWORDS else name
    for method_name, method in methods.items():
        method.__name__ = method.__qualname__ = method_name
        method.__doc__ = f"{meaning}. Default: {_DEFAULTS[name]}."
        setattr(FilterParameters, method_name, method)


for _name in _DEFAULTS:
    _declare(_name)
