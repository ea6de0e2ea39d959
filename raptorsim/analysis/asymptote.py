"""The efficiency of a long code, quick enough to stand beside each simulated one."""

import numpy as np

from raptorsim.analysis.engine.evolution import Goal, require_ergodic
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.analysis.graphs.protograph import SentProtograph
from raptorsim.analysis.graphs.raptor import highest_efficiency
from raptorsim.analysis.scheme import Scheme
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.link.link import Link
from raptorsim.model.protograph import Protograph

_GOAL = Goal(2000, 1e-6)
# For graphs of many edge types. The result is within about 0.002 of that of `analyze`.
_QUICK_GOAL, _QUICK_RESOLUTION = Goal(2000, 1e-6, COARSE_STEP), 1e-3
_MOST_EDGE_TYPES = 1000


def asymptotic_efficiency(ensemble: Protograph | Recipe, link: Link, decoding: str, demapping: str) -> float:
    """Raises InputError where there is none."""
    require_ergodic(link.channel)
    if isinstance(ensemble, Protograph):
        if np.count_nonzero(ensemble.base) > _MOST_EDGE_TYPES:
            raise InputError(f"{ensemble.name} has over {_MOST_EDGE_TYPES} edge types, which would take long")
        return SentProtograph(ensemble, link, demapping).highest_efficiency(_QUICK_GOAL, _QUICK_RESOLUTION)
    scheme = Scheme(ensemble, link.modulation, link.channel, decoding, demapping)
    if scheme.distribution.is_staged:
        return highest_efficiency(scheme, link.operating_point, _QUICK_GOAL, _QUICK_RESOLUTION)
    return highest_efficiency(scheme, link.operating_point, _GOAL)
