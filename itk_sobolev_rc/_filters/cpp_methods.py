"""Methods that exist so that programs written for the C++ filter keep working."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base import checks
from ..energies import Energy
from .energy_list import EnergyList

#: At a length scale of this many sigmas, the Sobolev kernel is about as wide as the C++ filter's Gaussian.
SCALE_PER_SIGMA = 6


class CppMethods(EnergyList):
    def _initialise(self) -> None:
        super()._initialise()
        self._sigmas: tuple[float, ...] = ()
        self._cell_size: Any = None
        self._fast_evolution = self._verbose = False

    def RegisterParticleInteractionEnergy(self, energy: Energy) -> None:
        """Add a prior such as ``ParticlePotential``; the same as :meth:`RegisterInternalEnergy`."""
        self.RegisterInternalEnergy(energy)

    def SetSobolevKernelSigma(self, sigma: float | Iterable[float], *more: float) -> None:
        """One sigma in pixels, or one for each axis. Sets ``SobolevLengthScale`` to 6 times the largest.

        The kernel is round in physical space, so the largest sigma stands for the finest axis.
        """
        values: list[Any] = list(sigma) if np.iterable(sigma) else [sigma]
        sigmas = tuple(checks.positive("SobolevKernelSigma", value) for value in (*values, *more))
        if len(sigmas) not in (1, 2, 3):
            raise ValueError(f"SobolevKernelSigma must be one number, or one for each axis, not {sigmas}")
        self.SetSobolevLengthScale(max(SCALE_PER_SIGMA * max(sigmas), 1))
        self._sigmas = sigmas

    def GetSobolevKernelSigma(self) -> tuple[float, ...]:
        """As it was set; otherwise the one sigma that stands for ``SobolevLengthScale``, or none for ``"contour"``."""
        scale = self.GetSobolevLengthScale()
        if self._sigmas and scale == max(SCALE_PER_SIGMA * max(self._sigmas), 1):
            return self._sigmas
        return () if scale is None or isinstance(scale, str) else (scale / SCALE_PER_SIGMA,)

    def SetMinimalCellSize(self, size: Any) -> None:
        """Has no effect: the filter needs no cell lists."""
        self._cell_size = size

    def GetMinimalCellSize(self) -> Any:
        return self._cell_size

    def SetUseFastEvolution(self, value: bool) -> None:
        """Has no effect: the filter always skips what has settled."""
        self._fast_evolution = checks.flag("UseFastEvolution", value)

    def GetUseFastEvolution(self) -> bool:
        return self._fast_evolution

    def UseFastEvolutionOn(self) -> None:
        self.SetUseFastEvolution(True)

    def UseFastEvolutionOff(self) -> None:
        self.SetUseFastEvolution(False)

    def SetVerbose(self, value: bool) -> None:
        """Print a line for each iteration. Default: off."""
        self._verbose = checks.flag("Verbose", value)

    def GetVerbose(self) -> bool:
        return self._verbose

    def VerboseOn(self) -> None:
        self.SetVerbose(True)

    def VerboseOff(self) -> None:
        self.SetVerbose(False)
