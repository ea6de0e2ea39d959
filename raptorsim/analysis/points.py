"""The results of density evolution."""

from dataclasses import dataclass, field, fields
from typing import Any

from raptorsim.model.ensemble import Ensemble


@dataclass(frozen=True)
class RaptorPoint:
    """A Raptor design at one Es/N0, at the highest rate that decodes.

    `rate_lt` is input bits, and `rate` message bits, per coded bit. `capacity` is in bits a symbol and
    `level_capacities` in bits a coded bit. `efficiency_cap` is the most that parallel independent decoding
    allows. `stability` is Theorem 1 as printed and `stability_weighted` its edge-weighted form.
    `ensemble` is the multi-edge form at this rate.
    """

    esn0_db: float
    capacity: float
    level_capacities: tuple[float, ...]
    rate_lt: float
    rate: float
    efficiency: float
    stability: float
    stability_weighted: float
    efficiency_cap: float
    published_efficiency: float | None
    ensemble: Ensemble = field(repr=False)
    ber_by_iteration: tuple[float, ...] | None = field(default=None, repr=False)

    def to_json(self) -> dict[str, Any]:
        """Every field but the ensemble, and the trace only if there is one."""
        return _plain(self)


@dataclass(frozen=True)
class ThresholdPoint:
    """A fixed-rate ensemble at the lowest SNR that decodes.

    `threshold_sigma` is the noise on one real axis, for symbols of unit energy. `capacity`, in bits a symbol,
    and `efficiency` hold at the threshold.
    """

    rate: float
    threshold_esn0_db: float
    threshold_ebn0_db: float
    threshold_sigma: float
    capacity: float
    efficiency: float
    modulation: str
    ber_by_iteration: tuple[float, ...] | None = field(default=None, repr=False)

    def to_json(self) -> dict[str, Any]:
        """Every field, and the trace only if there is one."""
        return _plain(self)


def _plain(point: RaptorPoint | ThresholdPoint) -> dict[str, Any]:
    values = {item.name: getattr(point, item.name) for item in fields(point) if item.name != "ensemble"}
    if point.ber_by_iteration is None:
        del values["ber_by_iteration"]
    return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
