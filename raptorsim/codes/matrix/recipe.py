"""A matrix in an experiment."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_choice
from raptorsim.codes.code import Code
from raptorsim.codes.crc import check_crc
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.ordering import in_laps, interleaved
from raptorsim.codes.recipe import Defaults, Recipe
from raptorsim.errors import InputError
from raptorsim.formats.loading import load_matrix
from raptorsim.link.constellation import Constellation
from raptorsim.model.matrix import ParityCheckMatrix, parity_code
from raptorsim.native.random import shuffle, stream_key

INTERLEAVERS = ("none", "random", "rows")


@dataclass(frozen=True, eq=False)
class MatrixRecipe(Recipe):
    checks: ParityCheckMatrix
    interleaver: str = "none"

    option, kind = "matrix", "a matrix"
    own_options = ("lifting", "shifts", "puncture", "interleaver")
    objects = (LdpcCode,)

    @classmethod
    def of(cls, code: LdpcCode, options: CodeOptions) -> Recipe:
        interleaver = check_choice("interleaver", options.interleaver, INTERLEAVERS)
        return cls(code.matrix.name, code.k, code.crc, code.matrix, interleaver)

    @classmethod
    def from_options(cls, options: CodeOptions) -> Recipe:
        assert options.matrix is not None
        matrix = load_matrix(options.matrix, lifting=options.lifting, shifts=options.shifts, puncture=options.puncture)
        if options.k not in (None, k := parity_code(matrix).k):
            raise InputError(f"{matrix.name} carries k = {k} message bits, not {options.k}")
        return cls.of(LdpcCode(matrix, crc=options.crc), options)

    @classmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe | None:
        interleaver = check_choice("interleaver", settings.get("interleaver", "none"), INTERLEAVERS)
        return cls(matrix.name, settings["k"], check_crc(settings.get("crc")), matrix, interleaver) if matrix else None

    @property
    def own_settings(self) -> dict[str, Any]:
        # Saved experiments are known by a hash that has `inputs`.
        return {"inputs": "balanced"} | ({} if self.interleaver == "none" else {"interleaver": self.interleaver})

    @property
    def defaults(self) -> Defaults:
        return Defaults(Constellation("bpsk"))

    @property
    def matrix(self) -> ParityCheckMatrix:
        return self.checks

    @property
    def seed_picks_graph(self) -> bool:
        return self.interleaver == "random"

    def build(self, seed: int) -> Code:
        return LdpcCode(self.checks, crc=self.crc)

    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        length = self.fixed_bits(None)
        lap = interleaved(length, bits_per_symbol if self.interleaver == "rows" else 1).astype(np.int32)
        if self.interleaver == "random":
            shuffle(lap, stream_key("interleaver", seed))
        used = length if length < count < length + bits_per_symbol else count
        return code.bits_at(lap[in_laps(length, used, bits_per_symbol)].astype(np.int64))

    def fixed_bits(self, rate: float | None) -> int:
        return self.checks.n - len(self.checks.punctured)

    def edges(self, bits: int) -> float:
        return len(self.checks.indices)

    def description(self, n: int) -> str:
        return f"n = {n}" + ("" if self.interleaver == "none" else f", {self.interleaver} interleaver")
