"""What both filters tell ``suggest``."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .parameters import Parameters

if TYPE_CHECKING:
    from .._automatic.learn import Model


class Choices(Parameters):
    """With neither initial labels nor hints, the seeds and every parameter that is not set come from ``suggest``."""

    def _initialise(self) -> None:
        super()._initialise()
        self._told: dict[str, Any] = {"objects": None, "dark": None, "diameter": None, "model": None}
        self._suggest_settings = False
        self._psf: Any = None

    def _tell(self, keyword: str, value: Any) -> None:
        if value != self._told[keyword]:
            self._told[keyword] = value
            self._changed()

    def _is_told(self) -> bool:
        return any(value is not None for value in self._told.values())

    def _described(self) -> dict[str, Any]:
        told = {keyword.capitalize(): value for keyword, value in self._told.items()}
        return super()._described() | told | {"SuggestSettings": self._suggest_settings, "Psf": self._psf}

    def SetSuggestSettings(self, value: bool) -> None:
        """With initial labels: choose every parameter that is not set from the noise and the contrast. Default: off."""
        if checks.flag("SuggestSettings", value) != self._suggest_settings:
            self._suggest_settings = bool(value)
            self._changed()

    def GetSuggestSettings(self) -> bool:
        return self._suggest_settings

    def SuggestSettingsOn(self) -> None:
        self.SetSuggestSettings(True)

    def SuggestSettingsOff(self) -> None:
        self.SetSuggestSettings(False)

    def SetPsf(self, value: Any) -> None:
        """For the true sizes of blurred objects: ``"auto"``, or a PSF as ``Deconvolution`` takes it. Default: None."""
        from .._core.true_sizes import checked_psf

        value = checked_psf(value)
        if not np.array_equal(value, self._psf):
            self._psf = value
            self._changed()

    def GetPsf(self) -> Any:
        return self._psf

    def SetObjects(self, value: str | None) -> None:
        """``"compact"``, ``"elongated"``, ``"enclosed"`` or ``"thin"``. Default: None, which finds out."""
        from .._automatic.kinds import KINDS

        self._tell("objects", None if value is None else checks.choice("Objects", value, KINDS))

    def GetObjects(self) -> str | None:
        objects: str | None = self._told["objects"]
        return objects

    def SetDark(self, value: bool | None) -> None:
        """Whether the objects are darker than the background, or than their walls. Default: None, which finds out."""
        self._tell("dark", None if value is None else checks.flag("Dark", value))

    def GetDark(self) -> bool | None:
        dark: bool | None = self._told["dark"]
        return dark

    def DarkOn(self) -> None:
        self.SetDark(True)

    def DarkOff(self) -> None:
        self.SetDark(False)

    def SetDiameter(self, value: float | None) -> None:
        """A typical object's width, in pixels of the finest axis. Default: None, which finds out."""
        from .._automatic.kinds import DIAMETERS

        self._tell("diameter", None if value is None else checks.number("Diameter", value, *DIAMETERS))

    def GetDiameter(self) -> float | None:
        diameter: float | None = self._told["diameter"]
        return diameter

    def SetModel(self, model: "Model | str | os.PathLike[str] | None") -> None:
        """A model from :func:`itk_sobolev_rc.learn`, or its file, in place of the three above."""
        from .._automatic.learn import Model

        if isinstance(model, (str, os.PathLike)):
            model = Model.load(model)
        if model is not None and not isinstance(model, Model):
            raise TypeError(f"Model must come from itk_sobolev_rc.learn, or be its file, not {model!r:.60}")
        self._tell("model", model)

    def GetModel(self) -> "Model | None":
        model: Model | None = self._told["model"]
        return model
