"""The energies of both filters."""

from collections.abc import Sequence
from typing import Any

from .._core.problem import as_energies, as_energy, default_energies
from ..energies import ContourLength, Curvature, Energy, ParticlePotential, Smoothness
from .parameters import Parameters


class EnergyList(Parameters):
    """Registered energies replace those that ``outline`` or ``suggest`` would choose."""

    def _initialise(self) -> None:
        super()._initialise()
        self._external: list[Energy] = []
        self._internal: list[Energy] = []

    def _is_registered(self, energy: Energy) -> bool:
        return any(energy is registered for registered in self._external + self._internal)

    def _energy_changed(self, energy: Energy) -> None:
        if self._is_registered(energy):
            self._changed()

    def _register(self, group: list[Energy], energy: Energy) -> None:
        if not self._is_registered(as_energy(energy)):
            group.append(energy)
            energy._watch(self)
            self._changed()

    def _energies_over(self, chosen: list[Energy]) -> list[Energy]:
        """Priors alone replace only the priors among the chosen energies, so that the data terms stay."""
        if self._external or not self._internal:
            return self._external + self._internal or chosen
        priors = (Curvature, ContourLength, ParticlePotential, Smoothness)
        return [energy for energy in chosen if not isinstance(energy, priors)] + self._internal

    def _described(self) -> dict[str, Any]:
        return super()._described() | {"Energies": self.GetEnergies()}

    def RegisterExternalEnergy(self, energy: Energy) -> None:
        """Add a data term. With one, the filter uses only the registered energies."""
        self._register(self._external, energy)

    def RegisterInternalEnergy(self, energy: Energy) -> None:
        """Add a prior. Priors alone replace the filter's own prior, and leave it its data terms."""
        self._register(self._internal, energy)

    def SetEnergies(self, energies: Sequence[Energy] | None) -> None:
        """Replace all energies by exactly these; None leaves the choice to the filter again."""
        as_energies(energies)
        wanted = [] if energies is None else list(energies) if isinstance(energies, Sequence) else [energies]
        if list(map(id, wanted)) != list(map(id, self.GetEnergies() if wanted else self._external + self._internal)):
            self._external, self._internal = wanted, []
            for energy in wanted:
                energy._watch(self)
            self._changed()

    def GetEnergies(self) -> list[Energy]:
        """The energies that a run from initial labels would use."""
        return self._energies_over(default_energies())
