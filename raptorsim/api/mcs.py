"""`mcs="best"`: at each SNR, the run of the MCS with the highest throughput."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from raptorsim.api.options import Options
from raptorsim.arguments.values import refuse_given
from raptorsim.campaign.adaptation import best_of
from raptorsim.campaign.campaign import Campaign
from raptorsim.codes.nr.graph import LONGEST
from raptorsim.codes.nr.mcs import schemes
from raptorsim.codes.nr.mcs_recipe import McsRecipe
from raptorsim.codes.nr.segments import check_split
from raptorsim.results.record import Points, Result
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import Experiment


def asks_for_best(given: Options) -> bool:
    return isinstance(mcs := given.given.get("mcs"), str) and mcs.strip().lower() == "best"


def best_points(
    given: Options,
    campaign: Campaign,
    experiments: Callable[..., list[Experiment]],
    point_of: Callable[[list[Run]], Result],
    on_point: Callable[[Result], None] | None,
) -> Points[Result]:
    """`experiments(mcs=N)` gives one for each SNR."""
    refuse_given({"modulation": "modulation" in given.given}, "is set by mcs")
    table = schemes(given.given.get("mcs_table"))
    check_split("k", given.given.get("k", LONGEST[1]), [mcs.rate for mcs in table], given.given.get("base_graph"))
    by_mcs, points = [experiments(mcs=mcs.index) for mcs in table], Points[Result]()
    with campaign.opened() as opened:
        for rivals in zip(*by_mcs, strict=True):
            marked = [replace(one, code=replace(cast(McsRecipe, one.code), is_best=True)) for one in rivals]
            points.extend(opened.points([best_of(opened, marked)], point_of, on_point))
    return points
