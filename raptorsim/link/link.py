"""A modulation on a channel at one SNR."""

from dataclasses import dataclass

from raptorsim.model.options import BITS_PER_SYMBOL, level_count


@dataclass(frozen=True)
class Link:
    """Symbols have unit mean energy, and the noise has variance N0/2 on each real axis."""

    modulation: str
    channel: str
    esn0_db: float

    @property
    def label(self) -> str:
        return f"Es/N0 = {self.esn0_db:g} dB"

    @property
    def n0(self) -> float:
        return 10 ** (-self.esn0_db / 10)

    @property
    def bits_per_symbol(self) -> int:
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def levels(self) -> int:
        return level_count(self.modulation)
