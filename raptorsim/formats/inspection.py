"""`inspect`: how a file was read, and what follows from it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.arguments.values import refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.loading import read_any
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.notes import note
from raptorsim.formats.writers import edge_fractions
from raptorsim.link.capacity import capacity, level_capacities, parallel_capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.degrees import degrees_to_json, mean_degree
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix

_SNRS = (0, 5, 10, 15, 20)


def inspect_file(
    source: str | Path,
    *,
    kind: str | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    k: int | None = None,
    snr: SnrLike | None = None,
) -> dict[str, Any]:
    """The kind and form that `source` is read as, with its sizes, rate and degrees, and a matrix's rank and girth.

    Of a constellation it gives the capacity on AWGN, and that of each bit level, at each Es/N0 in dB of `snr`.

    >>> facts = inspect_file("[1 1 0; 0 1 1; 1 0 1]")
    >>> facts["kind"], facts["rank"], facts["girth"]
    ('matrix', 2, 6)
    """
    reading = read_any(source, kind, lifting, shifts, puncture, k)
    value = reading.value
    facts = {"name": value.name, "kind": reading.kind, "form": reading.form}
    if isinstance(value, Constellation):
        return facts | _constellation_facts(value, snr_points(_SNRS if snr is None else snr))
    refuse_given({"--snr": snr is not None}, f"applies to a constellation, not to the {reading.kind} {value.name}")
    if isinstance(value, ParityCheckMatrix):
        return facts | _matrix_facts(value, reading.lifting)
    return facts | (_distribution_facts(value) if isinstance(value, Distribution) else _ensemble_facts(value))


def _matrix_facts(matrix: ParityCheckMatrix, z: int) -> dict[str, Any]:
    from raptorsim.gf2.girth import cycle_facts, girth  # numba is slow to import, and the other kinds need none

    try:
        k = matrix.k
    except InputError as error:  # past the limit of elimination; the rest is still worth knowing
        k = None
        note(f"the rank is left out: {error}")
    return {
        "checks": matrix.m,
        "bits": matrix.n,
        "punctured": len(matrix.punctured),
        "ones": len(matrix.indices),
        "rank": None if k is None else matrix.n - k,
        "k": k,
        "rate": None if k is None else k / (matrix.n - len(matrix.punctured)),
        "girth": (shortest := girth(matrix.n, matrix.indptr, matrix.indices)),
        **cycle_facts(matrix.n, matrix.indptr, matrix.indices, z, shortest),
        "bit_degrees": _counts(np.bincount(matrix.indices, minlength=matrix.n)),
        "check_degrees": _counts(np.diff(matrix.indptr)),
        "digest": matrix.digest,
    }


def _constellation_facts(constellation: Constellation, snrs: Sequence[float]) -> dict[str, Any]:
    links, values = [Link(constellation, load_channel("awgn"), snr) for snr in snrs], constellation.amplitudes
    return {
        "points": len(constellation.points),
        "bits_per_symbol": constellation.bits_per_symbol,
        **({} if constellation.probabilities is None else {"entropy": constellation.entropy}),
        "bit_levels": constellation.levels,
        "least_distance": min(float(np.abs(values[:place] - values[place]).min()) for place in range(1, len(values))),
        "peak_energy": float(np.abs(constellation.points).max() ** 2),
        "esn0_db": list(snrs),
        "shannon_capacity": [math.log2(1 + 10 ** (snr / 10)) for snr in snrs],
        "capacity": list(map(capacity, links)),
        "parallel_capacity": list(map(parallel_capacity, links)),
        "level_capacities": np.transpose(list(map(level_capacities, links))).tolist(),
    }


def _counts(weights: Integers) -> dict[str, int]:
    return {str(degree): int(count) for degree, count in enumerate(np.bincount(weights)) if count}


def _distribution_facts(design: Distribution) -> dict[str, Any]:
    return {
        "modulation": design.default_modulation,
        "design_esn0_db": design.design_esn0_db,
        "demapping": design.demapping,
        "precode": str(design.precode),
        "earlier_stages": len(design.stages) + (design.base is not None),
        "mean_degrees": [mean_degree(level) for level in design.levels],
        "levels": [degrees_to_json(level) for level in design.levels],
    }


def _ensemble_facts(ensemble: Ensemble) -> dict[str, Any]:
    return {
        "rate": ensemble.rate,
        "edge_types": ensemble.edge_types,
        "variable_types": len(ensemble.variables),
        "check_types": len(ensemble.checks),
        "punctured_per_sent_bit": sum(node.fraction for node in ensemble.variables if not node.channel),
        "lambda": degrees_to_json(edge_fractions(ensemble.variables)),
        "rho": degrees_to_json(edge_fractions(ensemble.checks)),
    }
