"""The plain parameters of the ITK filter and the SimpleITK filter."""

from collections.abc import Sequence
from typing import Any, cast

from .._base import checks
from .._core.options import OPTIONS
from .._core.segment import DEFAULTS

#: The filters' name for each of ``segment``'s options that they take unchanged.
KEYWORDS = {
    "MaxNbIterations": "max_iterations",
    "AllowFusion": "allow_fusion",
    "AllowFission": "allow_fission",
    "AllowHandles": "allow_handles",
    "RegionMergingThreshold": "merge_threshold",
    "SobolevLengthScale": "sobolev_scale",
    "SobolevEpsilon": "sobolev_epsilon",
    "SobolevDistance": "sobolev_distance",
    "L2Finish": "l2_finish",
    "Exact": "exact",
    "IntensityRange": "intensity_range",
    "KeepValues": "keep_values",
}
_DEFAULTS: dict[str, Any] = {
    **{name: DEFAULTS[keyword] for name, keyword in KEYWORDS.items()},
    "UseSobolevGradients": True,
    "UseImageSpacing": True,
}

_Range = Sequence[float] | Sequence[Sequence[float]]


class Parameters:
    """Set, Get, On and Off methods for ``segment``'s plain options.

    Until a parameter is set, Get gives ``segment``'s default, and ``outline`` or ``suggest`` may choose otherwise.
    """

    def _initialise(self) -> None:
        self._given: dict[str, Any] = {}
        self._defaults_overruled = False  # Whether the last run made choices of its own for what was not given.

    def _changed(self) -> None:
        """Called whenever the result may have become out of date."""

    def _get(self, name: str) -> Any:
        return self._given.get(name, _DEFAULTS[name])

    def _set(self, name: str, value: Any) -> None:
        value = OPTIONS.get(KEYWORDS.get(name, name), checks.flag)(name, value)
        changed = value != self._get(name) or (name not in self._given and self._defaults_overruled)
        self._given[name] = value
        if changed:
            self._changed()

    def _given_options(self) -> dict[str, Any]:
        """The parameters that have been set, as keywords of ``segment``."""
        options = {KEYWORDS[name]: value for name, value in self._given.items() if name in KEYWORDS}
        if "UseSobolevGradients" in self._given:
            options["gradient"] = "sobolev" if self.GetUseSobolevGradients() else "l2"
        return options

    def _described(self) -> dict[str, Any]:
        return _DEFAULTS | self._given

    def SetMaxNbIterations(self, value: int) -> None:
        """A contour travels at most one pixel in an iteration. Default: 300."""
        self._set("MaxNbIterations", value)

    def GetMaxNbIterations(self) -> int:
        return int(self._get("MaxNbIterations"))

    def SetAllowFusion(self, value: bool) -> None:
        """Whether similar regions merge when they touch. Default: on."""
        self._set("AllowFusion", value)

    def GetAllowFusion(self) -> bool:
        return bool(self._get("AllowFusion"))

    def AllowFusionOn(self) -> None:
        self.SetAllowFusion(True)

    def AllowFusionOff(self) -> None:
        self.SetAllowFusion(False)

    def SetAllowFission(self, value: bool) -> None:
        """Whether regions may split. Default: on."""
        self._set("AllowFission", value)

    def GetAllowFission(self) -> bool:
        return bool(self._get("AllowFission"))

    def AllowFissionOn(self) -> None:
        self.SetAllowFission(True)

    def AllowFissionOff(self) -> None:
        self.SetAllowFission(False)

    def SetAllowHandles(self, value: bool) -> None:
        """Whether regions may gain holes or handles. Default: on."""
        self._set("AllowHandles", value)

    def GetAllowHandles(self) -> bool:
        return bool(self._get("AllowHandles"))

    def AllowHandlesOn(self) -> None:
        self.SetAllowHandles(True)

    def AllowHandlesOff(self) -> None:
        self.SetAllowHandles(False)

    def SetKeepValues(self, value: bool) -> None:
        """Whether all parts of one initial value keep that value, also after a split. Default: off."""
        self._set("KeepValues", value)

    def GetKeepValues(self) -> bool:
        return bool(self._get("KeepValues"))

    def KeepValuesOn(self) -> None:
        self.SetKeepValues(True)

    def KeepValuesOff(self) -> None:
        self.SetKeepValues(False)

    def SetRegionMergingThreshold(self, value: float) -> None:
        """Regions merge if their intensities diverge by less than this. Usually 0.02 to 0.5; default: 0.2."""
        self._set("RegionMergingThreshold", value)

    def GetRegionMergingThreshold(self) -> float:
        return float(self._get("RegionMergingThreshold"))

    def SetUseSobolevGradients(self, value: bool) -> None:
        """On (the default) copes with far more noise; off is the L2 flow."""
        self._set("UseSobolevGradients", value)

    def GetUseSobolevGradients(self) -> bool:
        return bool(self._get("UseSobolevGradients"))

    def UseSobolevGradientsOn(self) -> None:
        self.SetUseSobolevGradients(True)

    def UseSobolevGradientsOff(self) -> None:
        self.SetUseSobolevGradients(False)

    def SetL2Finish(self, value: bool) -> None:
        """Go on with the L2 flow once the Sobolev flow has settled, which suits clean images. Default: on."""
        self._set("L2Finish", value)

    def GetL2Finish(self) -> bool:
        return bool(self._get("L2Finish"))

    def L2FinishOn(self) -> None:
        self.SetL2Finish(True)

    def L2FinishOff(self) -> None:
        self.SetL2Finish(False)

    def SetExact(self, value: bool) -> None:
        """Off takes shortcuts that may move a few pixels. Default: on, unless the settings are chosen for you."""
        self._set("Exact", value)

    def GetExact(self) -> bool:
        return bool(self._get("Exact"))

    def ExactOn(self) -> None:
        self.SetExact(True)

    def ExactOff(self) -> None:
        self.SetExact(False)

    def SetSobolevLengthScale(self, value: float | str | None) -> None:
        """In pixels of the finest axis, usually 8 to 20; or ``"contour"``, each contour's own length. Default: 12."""
        self._set("SobolevLengthScale", value)

    def GetSobolevLengthScale(self) -> float | str | None:
        return cast(float | str | None, self._get("SobolevLengthScale"))

    def SetSobolevEpsilon(self, value: float) -> None:
        """The kernel's shape; larger values flatten it. Default: 1/24."""
        self._set("SobolevEpsilon", value)

    def GetSobolevEpsilon(self) -> float:
        return float(self._get("SobolevEpsilon"))

    def SetSobolevDistance(self, value: str) -> None:
        """``"euclidean"`` (the default), or ``"geodesic"``, which keeps the two sides of a filament apart."""
        self._set("SobolevDistance", value)

    def GetSobolevDistance(self) -> str:
        return str(self._get("SobolevDistance"))

    def SetIntensityRange(self, value: float | _Range | None, *more: float | Sequence[float]) -> None:
        """The two values that map to 0 and 1, or such a pair for each channel. Default: None, the image's range."""
        self._set("IntensityRange", (value, *more) if more else value)

    def GetIntensityRange(self) -> tuple[Any, ...] | None:
        return cast(tuple[Any, ...] | None, self._get("IntensityRange"))

    def SetUseImageSpacing(self, value: bool) -> None:
        """Off takes the pixels to be squares or cubes. Default: on."""
        self._set("UseImageSpacing", value)

    def GetUseImageSpacing(self) -> bool:
        return bool(self._get("UseImageSpacing"))

    def UseImageSpacingOn(self) -> None:
        self.SetUseImageSpacing(True)

    def UseImageSpacingOff(self) -> None:
        self.SetUseImageSpacing(False)
