"""A Raptor code in an experiment."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_K, MIN_K
from raptorsim.arguments.values import check_choice, check_integer, refuse_given
from raptorsim.codes.code import Code
from raptorsim.codes.crc import check_crc
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.raptor.code import RaptorCode
from raptorsim.codes.raptor.graph import raptor_edges
from raptorsim.codes.recipe import Defaults, Recipe
from raptorsim.formats.loading import load_distribution, load_precode
from raptorsim.link.constellation import Constellation
from raptorsim.model.distribution import STRUCTURE_KEYS, Distribution
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.options import DEFAULT_K, INPUTS
from raptorsim.model.precode import Precode
from raptorsim.model.receiver import Receiver


@dataclass(frozen=True, eq=False)
class RaptorRecipe(Recipe):
    design: Distribution
    inputs: str = "balanced"
    modulation: Constellation | None = None

    option, kind = "dist", "a Raptor code"
    own_options = ("rate", "precode", "inputs", "decoding", "lifting", "shifts")
    objects = (RaptorCode,)

    @classmethod
    def of(cls, code: RaptorCode, options: CodeOptions) -> Recipe:
        design = replace(code.distribution, precode=code.precode, stream_version=code.stream_version)
        if design != code.distribution:
            design = replace(design, published_efficiency=None)
        return cls(design.name, code.k, code.crc, design, code.inputs)

    @classmethod
    def from_options(cls, options: CodeOptions) -> Recipe:
        assert options.dist is not None
        precode, k = None, options.k
        if options.precode is None:
            unused = {"lifting": options.lifting is not None, "shifts": options.shifts is not None}
            refuse_given(unused, "applies to a base matrix, given as --matrix or --precode")
        else:
            precode = load_precode(options.precode, lifting=options.lifting, shifts=options.shifts)
            k = precode.matrix.k if k is None and precode.matrix else k
        design = load_distribution(options.dist, k=check_integer("k", DEFAULT_K if k is None else k, MIN_K, MAX_K))
        if precode not in (None, design.precode):
            design = replace(design, precode=precode, published_efficiency=None)
        if k is None:
            k = design.precode.matrix.k if design.precode.matrix else DEFAULT_K
        design, inputs = design.for_length(k), check_choice("inputs", options.inputs, INPUTS)
        design.check_inputs(inputs)
        crc = check_crc(design.crc if options.crc is None else options.crc)
        return cls(design.name, check_integer("k", k, MIN_K, MAX_K), crc, design, inputs)

    @classmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe | None:
        if not (structure := {key: settings[key] for key in STRUCTURE_KEYS if key in settings}):
            return None
        design = load_distribution({"name": name, **structure})
        design = replace(design, precode=Precode.from_matrix(matrix)) if matrix else design
        inputs = check_choice("inputs", settings["inputs"], INPUTS)
        return cls(design.name, settings["k"], check_crc(settings.get("crc")), design, inputs)

    @property
    def own_settings(self) -> dict[str, Any]:
        return {"inputs": self.inputs, **self.design.structure()}

    @property
    def defaults(self) -> Defaults:
        design = self.design
        published = design.published_efficiency if self.inputs == "balanced" and not self.crc else None
        receiver = (design.receiver or Receiver()).filled(demapping=design.demapping)
        return Defaults(design.constellation, len(design.levels), design.design_esn0_db, receiver, published)

    @property
    def matrix(self) -> ParityCheckMatrix | None:
        return self.design.precode.matrix

    @property
    def seed_picks_graph(self) -> bool:
        return True

    def for_link(self, modulation: Constellation, bits_per_symbol: int) -> Recipe:
        self.design.levels_on(modulation)
        return replace(self, modulation=modulation)

    def build(self, seed: int) -> Code:
        design = replace(self.design, modulation=self.modulation or self.design.modulation)
        return RaptorCode(self.k, design, seed, inputs=self.inputs, crc=self.crc)

    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        return code.bits_at(np.arange(count))

    def edges(self, bits: int) -> float:
        return raptor_edges(self.design, self.k, bits)

    def ensemble(self) -> Recipe:
        return self

    def description(self, n: int) -> str:
        precode = "from a matrix" if self.matrix else "from a base graph" if self.design.base else self.design.precode
        return f"precode {precode} of rate {self.k / n:.4g}, {self.inputs} inputs"

    def notes(self, n: int, receiver: Receiver) -> list[tuple[int, str]]:
        stuck = f"{self.name} has no degree-1 outputs, so decoding cannot start and every frame fails"
        misfit = "min-sum is for LDPC codes: a Raptor code starts from few bits, and it decodes one late or never"
        capped = f"output degrees are capped at {n // 2}, half of the {n} precoded bits"
        design, own_crc = self.design, self.design.design_crc or 0
        made_for = f"{self.name} was made for {_length(design.design_k or 0, own_crc)}"
        made_for += f"; this run has {_length(self.k, self.crc)} (see -k and --crc)"
        notes = {
            (logging.INFO, made_for): design.design_k is not None and (design.design_k, own_crc) != (self.k, self.crc),
            (logging.WARNING, stuck): not self.design.can_start,
            (logging.WARNING, misfit): receiver.rule == "min-sum" and design.base is None,
            (logging.INFO, capped): max(map(max, self.design.levels)) > n // 2,
        }
        return [note for note, applies in notes.items() if applies]


def _length(k: int, crc: int) -> str:
    return f"k = {k} with " + (f"a CRC of {crc} bits" if crc else "no CRC")
