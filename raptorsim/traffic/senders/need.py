"""How much information a packet needs to decode, learnt from the answers to earlier ones."""

import math

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.traffic.forecast import OUTCOMES
from raptorsim.traffic.sender import Packet

# The logarithm of a packet's need over its k is `level + (_SHORTNESS + spread * t) / sqrt(k)`. Here t is Student's
# with 2 degrees of freedom, whose long tail makes the rounds of a stubborn packet grow.
_SHORTNESS = 2.0
_LEVELS = np.concatenate([np.arange(-0.1, 0.3, 0.004), np.geomspace(0.3, 3, 40)])[:, None]
_SPREADS = np.geomspace(0.4, 8, 7)
_PRIOR = -1.5 * np.log1p(((_LEVELS - 0.08) / 0.05) ** 2) - np.log(_SPREADS) ** 2
# The weight that an answer keeps with each later one.
_MEMORY = 0.995
# Even steps of probability, in an order that is unrelated to that of the forecast's outcomes.
_SHARES = (np.arange(OUTCOMES) * 39 % OUTCOMES + 0.5) / OUTCOMES


class Need:
    """Bayes' rule on a grid of levels and spreads."""

    def __init__(self) -> None:
        self._evidence = np.zeros_like(_PRIOR)
        # The information with which each open packet has failed.
        self._failed: dict[Packet, float] = {}
        self._update()

    @property
    def scale(self) -> float:
        """A long packet's need over its k."""
        return math.exp(self._level)

    def learn(self, packet: Packet, information: float, is_decoded: bool) -> None:
        before, self._failed[packet] = self._failed.get(packet, 1e-9), information
        if information < packet.k and not is_decoded:  # nothing new
            return
        failing, had_failed = (_above(_t(bits, packet.k, _LEVELS, _SPREADS)) for bits in (information, before))
        likelihood = 1 - failing / had_failed if is_decoded else failing / had_failed
        self._evidence = _MEMORY * self._evidence + np.log(likelihood + 1e-3)
        self._update()

    def keep_only(self, packets: list[Packet]) -> None:
        self._failed = {packet: self._failed[packet] for packet in packets if packet in self._failed}

    def outcomes(self, packet: Packet) -> Floats:
        """Equally likely needs in bits, given how it has failed so far."""
        spread = self._spread_at(packet.k)
        left = _above(_t(self._failed.get(packet, 1e-9), packet.k, self._level, spread))
        return self._bits(packet.k, spread, _SHARES * left)

    def of_sizes(self, sizes: Integers) -> Floats:
        """A row of the same for a new packet of each size."""
        return self._bits(sizes[:, None], self._spread_at(sizes[:, None]), _SHARES)

    def _bits(self, k: Integers | int, spread: Floats, above: Floats) -> Floats:
        t = (1 - 2 * above) / np.sqrt(2 * above * (1 - above))
        return np.exp(np.log(k) + np.minimum(self._level + (_SHORTNESS + spread * t) / np.sqrt(k), 6))

    def _spread_at(self, k: Integers | int) -> Floats:
        return np.sqrt(self._spread**2 + k * self._level_variance / 2)

    def _update(self) -> None:
        logs = _PRIOR + self._evidence
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        levels, by_level = _LEVELS[:, 0], weights.sum(axis=1)
        self._level, self._spread = float(by_level @ levels), float(weights.sum(axis=0) @ _SPREADS)
        self._level_variance = float(by_level @ (levels - self._level) ** 2)


def _t(information: float, k: int, level: Floats | float, spread: Floats) -> Floats:
    return ((math.log(information / k) - level) * math.sqrt(k) - _SHORTNESS) / spread


def _above(t: Floats) -> Floats:
    return 0.5 - t / (2 * np.sqrt(2 + t * t))
