"""The two graphs of a Raptor code, from its design and its seed."""

import numpy as np

from raptorsim.codes.raptor.base_lifting import lifted
from raptorsim.codes.raptor.lt_graph import LtGraph, OutputGraph
from raptorsim.codes.raptor.precode_graph import check_count, precode_rows
from raptorsim.codes.raptor.staged_graph import StagedGraph
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.model.degrees import Degrees, mean_degree
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import parity_code
from raptorsim.model.precode import Precode


def raptor_graph(design: Distribution, k: int, inputs: str, seed: int) -> tuple[ParityCode, OutputGraph]:
    design.check_inputs(inputs)
    if design.base is not None:
        precode, head, lifting = lifted(design.base, k, seed)
        graph = StagedGraph(design, precode, head, inputs, seed)
        graph.lifting = lifting
        return precode, graph
    precode = precoder(design.precode, k, seed)
    if design.stream_version == 1:
        return precode, LtGraph(precode.n, design.levels, inputs, seed)
    return precode, StagedGraph(design, precode, None, inputs, seed)


def raptor_edges(design: Distribution, k: int, bits: int) -> float:
    """About the edges of a frame of that many bits, without building its graph."""
    base, matrix = design.base, design.precode.matrix
    n = k * base.columns // base.message_columns if base else matrix.n if matrix else k + check_count(design.precode, k)

    def output_degree(levels: tuple[Degrees, ...]) -> float:
        return float(np.mean([sum(min(d, n // 2) * f for d, f in level.items()) for level in levels]))

    parts: list[tuple[float, float]] = []
    if base:
        parts += [(len(rows) * k / base.message_columns, sum(map(len, rows)) / len(rows)) for rows in base.outputs]
    parts += [(stage.length * k, output_degree(stage.levels)) if stage.length else (n, 1) for stage in design.stages]
    edges, left = n * mean_degree(design.precode.variables), float(bits)
    for length, degree in [*parts, (left, output_degree(design.levels))]:
        edges, left = edges + min(length, left) * degree, max(0, left - length)
    return edges


def precoder(precode: Precode, k: int, seed: int) -> ParityCode:
    if precode.matrix is None:
        return ParityCode(*precode_rows(precode, k, seed), k)
    code = parity_code(precode.matrix)
    if code.k != k:
        raise InputError(f"precode {precode} carries k = {code.k} message bits, not {k}")
    return code
