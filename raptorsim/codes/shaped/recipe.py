"""A shaped frame in an experiment."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.codes.code import Code
from raptorsim.codes.matrix.recipe import MatrixRecipe
from raptorsim.codes.nr.recipe import NrRecipe
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.recipe import Defaults, Recipe
from raptorsim.codes.shaped.code import ShapedCode
from raptorsim.codes.shaped.frame import Amplitudes
from raptorsim.link.constellation import Constellation
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.receiver import Receiver
from raptorsim.shaping.matcher import MATCHERS


@dataclass(frozen=True, eq=False)
class ShapedRecipe(Recipe):
    """`k` counts the bits before the matchers, of which `bypass` go round them. `block` is one code block's recipe."""

    block: Recipe
    amplitudes: Amplitudes
    bypass: int

    option, kind, own_options = "shaping", "a shaped code", ()
    is_scrambled = False

    @classmethod
    def from_options(cls, options: CodeOptions) -> Recipe:
        raise NotImplementedError("api/shaping.py makes it, from a code and a link")

    @classmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe | None:
        if "shaping" not in settings:
            return None
        of_block = settings | {"k": settings["block_k"], "crc": 0}
        block = (MatrixRecipe if matrix else NrRecipe).from_settings(of_block, name, matrix)
        assert block
        kind, qam = check_choice("shaping", settings["shaping"], MATCHERS), Constellation(settings["modulation"])
        symbols, target = settings["max_bits"] // qam.bits_per_symbol, tuple(settings.get("shaping_target", ()))
        amplitudes = Amplitudes(kind, qam, symbols, settings.get("matcher_length"), target or None)
        bypass = check_integer("bypass", settings["bypass"], 0, settings["k"])
        return cls(block.name, settings["k"], settings.get("crc", 0), block, amplitudes, bypass)

    @property
    def own_settings(self) -> dict[str, Any]:
        target = self.amplitudes.target
        optional = {"matcher_length": self.amplitudes.longest, "shaping_target": target and list(target)}
        own = {"shaping": self.amplitudes.kind, "bypass": self.bypass, "block_k": self.block.k}
        return self.block.own_settings | own | {name: value for name, value in optional.items() if value}

    @property
    def defaults(self) -> Defaults:
        return Defaults(self.amplitudes.constellation(self._matched))

    @property
    def matrix(self) -> ParityCheckMatrix | None:
        return self.block.matrix

    def build(self, seed: int) -> Code:
        return ShapedCode(self.block.build(seed), self._blocks, self.amplitudes, self._matched, self.bypass, self.crc)

    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        return code.bits_at(np.arange(count))

    def fixed_bits(self, rate: float | None) -> int:
        return self.amplitudes.symbols * self.amplitudes.qam.bits_per_symbol

    def edges(self, bits: int) -> float:
        return self._blocks * self.block.edges(bits // self._blocks)

    def notes(self, n: int, receiver: Receiver) -> list[tuple[int, str]]:
        return self.block.notes(n // self._blocks, receiver)

    def description(self, n: int) -> str:
        amplitudes, sent, blocks = self.amplitudes, self.defaults.modulation, self._blocks
        shares = 2 * sent.group_probabilities[amplitudes.ranks.argsort()]
        loss = (sent.entropy - 2 - self._matched / amplitudes.symbols) / 2
        peak = 10 * math.log10(2 * max(sent.amplitudes[sent.group_probabilities > 0] ** 2))
        return (
            f"{blocks} x {self.block.k} bits of {self.block.description(n // blocks)}"
            f", code rate {blocks * self.block.k / self.fixed_bits(None):.3f}; {amplitudes.kind} on"
            f" {len(amplitudes.lengths)} x {amplitudes.lengths[0]} amplitudes with a rate loss of {loss:.4f}"
            f", bypass {self.bypass}, peak {peak:.1f} dB, probabilities {' '.join(f'{p:.3g}' for p in shares)}"
        )

    @property
    def _matched(self) -> int:
        return self.message_bits - self.bypass

    @property
    def _blocks(self) -> int:
        return -(-(self.amplitudes.label_bits + self.bypass + self.crc) // self.block.k)
