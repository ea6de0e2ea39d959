"""Everything that affects the frames at one SNR, and the hash by which a store knows it."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.limits import MAX_CODES, MAX_MATRIX_SIDE, MAX_SEED, MAX_SNR_DB, MAX_STRETCH, MIN_SNR_DB
from raptorsim.arguments.values import check_choice, check_integer, check_number
from raptorsim.codec.effort import Effort
from raptorsim.formats.loading import load_distribution
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.options import INPUTS, modulation_name
from raptorsim.model.precode import Precode

# Raise this with any change that can alter a frame's outcome, so that old and new frames are never pooled.
REVISION = 2

SEEDS = ("seed", "code_seed", "codes")
_NUMBERS = ("k", "first_bits", "max_bits", "step", "inputs", *SEEDS, "revision")


@dataclass(frozen=True, eq=False)
class Experiment:
    """Frames of `code`, a Raptor design or a matrix, with attempts from `first_bits` up to `max_bits`.

    Each attempt has the share `step` more bits than the last. Frame f uses the code seed `code_seed + f % codes`.
    """

    command: str
    code: Distribution | ParityCheckMatrix
    link: Link
    k: int
    first_bits: int
    max_bits: int
    step: float
    inputs: str
    effort: Effort
    seed: int
    code_seed: int
    codes: int
    revision: int = REVISION

    def __post_init__(self) -> None:
        vars(self).update(
            command=check_choice("command", self.command, ("simulate", "ber")),
            k=check_integer("k", self.k, 1, MAX_MATRIX_SIDE),
            max_bits=check_integer("the bits of a frame", self.max_bits, 1, MAX_STRETCH),
            first_bits=check_integer("first_bits", self.first_bits, 1, self.max_bits),
            step=check_number("step", self.step, 0, 1),
            inputs=check_choice("inputs", self.inputs, INPUTS),
            seed=check_integer("seed", self.seed, 0, MAX_SEED),
            codes=check_integer("codes", self.codes, 1, MAX_CODES),
            code_seed=check_integer("code_seed", self.code_seed, 0, MAX_SEED - MAX_CODES),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def is_rateless(self) -> bool:
        return self.command == "simulate"

    @property
    def scheme(self) -> Scheme:
        assert isinstance(self.code, Distribution)
        link, decoding = self.link, self.effort.decoding
        return Scheme(self.code, link.modulation, link.channel, self.code.precode, self.inputs, decoding)

    @property
    def matrix(self) -> ParityCheckMatrix | None:
        """The matrix that is the code or its precode."""
        return self.code if isinstance(self.code, ParityCheckMatrix) else self.code.precode.matrix

    @cached_property
    def attempts(self) -> Integers:
        """The received bits at each attempt, in whole symbols."""
        q, bits = self.link.bits_per_symbol, [self.first_bits]
        while bits[-1] < self.max_bits:
            bits.append(min(self.max_bits, bits[-1] + q * max(1, round(bits[-1] * self.step / q))))
        return np.array(bits, np.int64)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """As plain JSON values. Names and sources are left out, since they change no frame."""
        settings = {"command": self.command, **self.link.settings, **asdict(self.effort)}
        settings |= {name: getattr(self, name) for name in _NUMBERS}
        if isinstance(self.code, Distribution):
            settings |= self.code.structure()
        return settings | ({"matrix": self.matrix.digest} if self.matrix else {})

    @cached_property
    def key(self) -> str:
        return _hashed(self.settings)

    @cached_property
    def family(self) -> str:
        """The same for experiments that differ only in their seeds, whose frames may be pooled."""
        return _hashed({name: value for name, value in self.settings.items() if name not in SEEDS})

    @classmethod
    def from_settings(
        cls, settings: dict[str, Any], name: str, matrix_of: Callable[[str], ParityCheckMatrix]
    ) -> "Experiment":
        matrix = matrix_of(settings["matrix"]) if "matrix" in settings else None
        code: Distribution | ParityCheckMatrix
        if matrix is not None and "levels" not in settings:
            code = matrix
        else:
            code = load_distribution({"name": name, "levels": settings["levels"], "precode": settings["precode"]})
            code = replace(code, precode=Precode.from_matrix(matrix)) if matrix else code
        link = Link(
            modulation_name(settings["modulation"]),
            load_channel(settings["channel"]),
            check_number("esn0_db", settings["esn0_db"], MIN_SNR_DB, MAX_SNR_DB),
        )
        effort = Effort(*(settings[name] for name in ("iterations", "schedule", "decoding", "stall")))
        return cls(settings["command"], code, link, effort=effort, **{name: settings[name] for name in _NUMBERS})


def whole_symbols(bits: float, bits_per_symbol: int) -> int:
    return bits_per_symbol * max(1, -(-round(bits) // bits_per_symbol))


def _hashed(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
