"""The two graphs of a Raptor code, from its design and its seed."""

import numpy as np

from raptorsim.codec.lt_graph import LtGraph
from raptorsim.codec.precode_graph import check_count, precode_rows
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.model.degrees import mean_degree
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import parity_code
from raptorsim.model.precode import Precode


def raptor_graph(design: Distribution, k: int, inputs: str, seed: int) -> tuple[ParityCode, LtGraph]:
    precode = precoder(design.precode, k, seed)
    return precode, LtGraph(precode.n, design.levels, inputs, seed)


def raptor_edges(design: Distribution, k: int, bits: int) -> float:
    """About the edges of a frame of that many bits, without building its graph."""
    matrix = design.precode.matrix
    n = matrix.n if matrix else k + check_count(design.precode, k)
    output_degree = np.mean([sum(min(d, n // 2) * f for d, f in level.items()) for level in design.levels])
    return n * mean_degree(design.precode.variables) + bits * float(output_degree)


def precoder(precode: Precode, k: int, seed: int) -> ParityCode:
    if precode.matrix is None:
        return ParityCode(*precode_rows(precode, k, seed), k)
    code = parity_code(precode.matrix)
    if code.k != k:
        raise InputError(f"precode {precode} carries k = {code.k} message bits, not {k}")
    return code
