"""A Raptor code as its analysis sees it."""

from dataclasses import dataclass

from raptorsim.model.distribution import Distribution


@dataclass(frozen=True)
class RaptorEnsemble:
    design: Distribution
    inputs: str
