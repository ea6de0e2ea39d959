"""Density evolution of a Raptor design at a given rate, for the tests that compare something with it."""

import numpy as np

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.graphs.raptor import raptor_decoding
from raptorsim.api.analyze import scheme_of
from raptorsim.api.options import Options


def load_scheme(dist=None, modulation=None, **options):
    return scheme_of(Options("analyze", {"dist": dist, "modulation": modulation, **options}))


def ber_by_iteration(scheme, operating_point, rate_lt, iterations):
    """Of the input bits. The last value is repeated once decoding is at a fixed point or below 1e-12."""
    bers = raptor_decoding(scheme, operating_point, rate_lt, Goal(iterations, 1e-12)).bers
    return np.pad(bers, (0, iterations - len(bers)), mode="edge")
