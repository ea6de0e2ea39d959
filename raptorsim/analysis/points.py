"""The results of density evolution."""

from dataclasses import dataclass, field, fields
from typing import Any

from raptorsim.analysis.engine.decoding import Tunnel
from raptorsim.model.ensemble import Ensemble

_NOT_IN_JSON = ("ensemble", "code", "link")
_ONLY_IF_ASKED = ("ber_by_iteration", "tunnel")


@dataclass(frozen=True, kw_only=True)
class _Point:
    """`code` and `link` say in words what was analysed, and `tunnel` is there if it was asked for."""

    demapping: str = "once"
    tunnel: Tunnel | None = field(default=None, repr=False)
    code: str = field(default="", repr=False, compare=False)
    link: str = field(default="", repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """Every number. The trace and the tunnel are there only if they were asked for."""
        values = {
            item.name: getattr(self, item.name) for item in sorted(fields(self), key=lambda item: item.kw_only is True)
        }
        return {
            name: _plain(value)
            for name, value in values.items()
            if name not in _NOT_IN_JSON and not (name in _ONLY_IF_ASKED and value is None)
        }


@dataclass(frozen=True)
class RaptorPoint(_Point):
    """A Raptor design at one Es/N0 or probability, the other being None, at the highest rate that decodes.

    `rate_lt` is input bits, and `rate` message bits, per coded bit. `capacity` is in bits a symbol and
    `level_capacities` in bits a coded bit. `efficiency_cap` is the most that the receiver allows.
    `stability` is Theorem 1 as printed, and `stability_weighted` its edge-weighted form, which is held to 1.
    `ensemble` is the multi-edge form at this rate.
    """

    esn0_db: float | None
    capacity: float
    level_capacities: tuple[float, ...]
    rate_lt: float
    rate: float
    efficiency: float
    stability: float
    stability_weighted: float
    efficiency_cap: float
    published_efficiency: float | None
    ensemble: Ensemble | None = field(repr=False)
    ber_by_iteration: tuple[float, ...] | None = field(default=None, repr=False)
    probability: float | None = None


@dataclass(frozen=True)
class ProtographPoint(_Point):
    """A lifted code that is sent until it decodes. The fields are as in `RaptorPoint`."""

    esn0_db: float | None
    probability: float | None
    capacity: float
    level_capacities: tuple[float, ...]
    rate: float
    efficiency: float
    stability: float
    efficiency_cap: float
    ber_by_iteration: tuple[float, ...] | None = field(default=None, repr=False)
    ensemble: None = field(default=None, repr=False)


@dataclass(frozen=True)
class ThresholdPoint(_Point):
    """A code of fixed rate on the worst channel on which it decodes and is stable.

    `threshold_sigma` is the noise on one real axis, for symbols of unit energy. A channel has either those three
    thresholds or `threshold_probability`. `capacity`, in bits a symbol, `efficiency` and `stability` hold there.
    """

    rate: float
    threshold_esn0_db: float | None
    threshold_ebn0_db: float | None
    threshold_sigma: float | None
    capacity: float
    efficiency: float
    modulation: str
    ber_by_iteration: tuple[float, ...] | None = field(default=None, repr=False)
    stability: float = 0.0
    threshold_probability: float | None = None
    ensemble: Ensemble | None = field(default=None, repr=False)


AnalysisPoint = RaptorPoint | ProtographPoint | ThresholdPoint


def _plain(value: object) -> object:
    if isinstance(value, Tunnel):
        return {name: list(values) for name, values in value._asdict().items()}
    return list(value) if isinstance(value, tuple) else value
