"""How much information a packet needs to decode, learnt from the answers to earlier ones."""

from typing import Any

import numpy as np

from raptorsim.aliases import Floats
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

    def learn(self, packet: Packet, information: float, is_decoded: bool) -> None:
        before, self._failed[packet] = self._failed.get(packet, 0.0), information
        if information < packet.k and not is_decoded:  # nothing new
            return
        failing, had_failed = (_above(bits, packet.k, _LEVELS, _SPREADS) for bits in (information, before))
        likelihood = 1 - failing / had_failed if is_decoded else failing / had_failed
        self._evidence = _MEMORY * self._evidence + np.log(likelihood + 1e-3)
        self._update()

    def keep_only(self, packets: list[Packet]) -> None:
        self._failed = {packet: self._failed[packet] for packet in packets if packet in self._failed}

    def outcomes(self, k: Any, failed_with: float = 0.0) -> Floats:
        """Equally likely needs in bits, above what was too little. A column of k gives a row for each."""
        spread = np.sqrt(self._spread**2 + k * self._level_variance / 2)
        above = _SHARES * _above(failed_with, k, self._level, spread)
        t = (1 - 2 * above) / np.sqrt(2 * above * (1 - above))
        return k * np.exp(np.minimum(self._level + (_SHORTNESS + spread * t) / np.sqrt(k), 6))

    def _update(self) -> None:
        logs = _PRIOR + self._evidence
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        levels, by_level = _LEVELS[:, 0], weights.sum(axis=1)
        self._level, self._spread = float(by_level @ levels), float(weights.sum(axis=0) @ _SPREADS)
        self._level_variance = float(by_level @ (levels - self._level) ** 2)


def _above(information: float, k: Any, level: Any, spread: Floats) -> Floats:
    """The probability that a packet needs more."""
    t = ((np.log(max(information, 1e-9) / k) - level) * np.sqrt(k) - _SHORTNESS) / spread
    return 0.5 - t / (2 * np.sqrt(2 + t * t))
