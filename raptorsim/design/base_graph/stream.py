"""One stream for many SNRs: several base graphs are annealed, and simulation picks one and then its shifts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from raptorsim.analysis.graphs.raptor import link_of
from raptorsim.analysis.scheme import Scheme, point_option
from raptorsim.api.simulate import simulate
from raptorsim.arguments.values import check_number, refuse_given, shown
from raptorsim.codes.crc import message_bits
from raptorsim.design.base_graph.search import BaseSearch
from raptorsim.design.degrees.choices import soliton
from raptorsim.design.degrees.finite import DESIGN_REVISION
from raptorsim.design.progress import Progress
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.model.distribution import Distribution
from raptorsim.model.stages import StreamBase
from raptorsim.results.points import RatelessPoint
from raptorsim.system.threads import checkpoint, parallel_map

TargetsLike = str | Sequence[float]

# A design without a length is made as for this one.
_LONG = 200_000
_MOST_DEGREE, _TAIL_DEGREE = 20, 30
MOVES = 32_000
# The estimate is blind to error floors, so graphs that it rates alike differ in simulation by up to 0.006.
CANDIDATES, _GUARDED = 8, 3
# Shifts matter less where circulants are large.
LIFTINGS, _LONG_CIRCULANTS_FROM_K = 8, 4000
# Over all points. A frame's efficiency varies as 1 / sqrt(k), so equal numbers of message bits give equal precision.
HEAT_BITS = 1_800_000
# A frame that is lost or wrongly accepted counts this many times.
_LOSS_WEIGHT = 10
_BASE_RACE, _LIFTING_RACE, _REPORT, _GUARDED_RACE = range(4)


@dataclass(frozen=True)
class StreamDesign:
    """The search for, and the report on, a stream for all `operating_points`. Without `k`, nothing is simulated."""

    scheme: Scheme
    operating_points: list[float]
    targets: list[float]
    k: int | None
    crc: int | None
    max_degree: int
    iterations: int
    seed: int
    workers: int

    def check(self, has_start: bool) -> None:
        design, scheme = self.scheme.distribution, self.scheme
        others = {"inputs": scheme.inputs != "balanced", "decoding": scheme.decoding != "joint"}
        refuse_given(others, "does not apply with stages")
        refuse_given({"crc": bool(self.crc) and self.k is None}, "applies to a design for one length: give -k")
        message_bits(self.k or _LONG, self.crc or 0)
        if has_start and (design.base is None or len(design.levels) != scheme.modulation.levels):
            raise InputError(f"{design.name} has no base graph for {scheme.modulation} from which stages could start")

    def search(self, progress: Progress) -> None:
        search, given = self._base_search(), self.scheme.distribution.base
        count = CANDIDATES if self.k else 1
        seeds = np.random.SeedSequence(self.seed).generate_state(count).tolist()

        def watch(base: StreamBase, keep: bool) -> None:
            if keep:
                progress.keep(self._design(base), "by its estimate")
            checkpoint()
            progress.step()

        def candidate(seed: int) -> StreamBase:
            base = given or search.annealed(search.start(seed), seed, lambda base: watch(base, seed == seeds[0]))
            return search.polished(base, seed, lambda base: watch(base, seed == seeds[0]))

        bases = parallel_map(candidate, seeds, self.workers)
        watch(bases[0], True)
        if self.k:
            best = self._race(bases, _BASE_RACE, progress)
            if not self.crc and (guard := search.guarding(best, self.k)):
                polish = partial(guard.polished, best, watch=partial(watch, keep=False))
                best = self._race(parallel_map(polish, seeds[:_GUARDED], self.workers), _GUARDED_RACE, progress)
            liftings = LIFTINGS if self.k < _LONG_CIRCULANTS_FROM_K else LIFTINGS // 2
            self._race([replace(best, seed=number + 1) for number in range(liftings)], _LIFTING_RACE, progress)

    def report(self, design: Distribution) -> tuple[RatelessPoint, ...]:
        """On frames that the search never saw."""
        return tuple(self._simulate(design, (_REPORT, 0), 4)) if self.k else ()

    def _base_search(self) -> BaseSearch:
        """A short code needs a wide tunnel, few edges, and circulants that are not too small."""
        k, given = self.k or _LONG, self.scheme.distribution.base
        points = zip(
            (link_of(self.scheme, operating_point) for operating_point in self.operating_points),
            self.targets,
            strict=True,
        )
        links, targets = zip(*sorted(points, key=lambda point: -capacity(point[0])), strict=True)
        wanted = min(22, round(3.2 * k**0.23))
        # A number of columns that divides k leaves every circulant whole.
        fitting = min(range(wanted - 3, wanted + 6), key=lambda count: -k % count / k + 1e-4 * abs(count - wanted))
        columns = given.message_columns if given else fitting
        return BaseSearch(
            links,
            targets,
            self.scheme.demapping,
            columns,
            iterations=min(self.iterations, round(5.5 * k ** (1 / 3))),
            softness=self._softness,
            edge_cost=0.004 / columns / math.sqrt(k),
            max_degree=min(self.max_degree, _MOST_DEGREE),
            parallel=2 if k >= 48 * columns else 1,
            moves=MOVES,
        )

    @property
    def _softness(self) -> float:
        """Efficiencies closer than a part of the scatter between frames count almost alike."""
        return 0.5 / math.sqrt(self.k or _LONG) + 0.001

    def _design(self, base: StreamBase) -> Distribution:
        """The endless last stage decodes by itself, for a receiver that has missed the others."""
        tail = {degree: round(share, 6) for degree, share in soliton(min(self.max_degree, _TAIL_DEGREE)).items()}
        tail[2] = round(tail[2] + 1 - sum(tail.values()), 6)
        scheme, levels = self.scheme, (tail,) * len(base.outputs[0])
        snr = link_of(scheme, self.operating_points[0]).esn0_db if len(self.operating_points) == 1 else None
        return Distribution(levels, scheme.modulation, snr, demapping=scheme.demapping, base=base)

    def _race(self, bases: list[StreamBase], race: int, progress: Progress) -> StreamBase:
        """Each heat has fresh frames, twice as many as the last, and leaves half of the field."""
        totals = {base: np.zeros(len(self.operating_points)) for base in bases}
        field, heat = list(totals), 0
        while len(field) > 1:
            for base in field:
                points = self._simulate(self._design(base), (race, heat), 2**heat, progress.seconds_left())
                progress.step()  # a simulation that the clock cut short is not used
                losses = np.array([(point.failures + point.undetected) / point.frames for point in points])
                totals[base] += 2**heat * ([point.efficiency for point in points] - (_LOSS_WEIGHT - 1) * losses)
            heat += 1
            margins = {base: totals[base] / (2**heat - 1) - self.targets for base in field}
            field.sort(key=lambda base: np.logaddexp.reduce(-margins[base] / self._softness))
            field = field[: len(field) // 2]
            progress.keep(self._design(field[0]), f"simulated margin {margins[field[0]].min():.4f}")
        return field[0]

    def _simulate(
        self, design: Distribution, heat: tuple[int, int], share: int, max_time: float | None = None
    ) -> list[RatelessPoint]:
        """Within a heat, all designs meet the same noise."""
        assert self.k is not None
        link: dict[str, Any] = self.scheme.channel.settings | {point_option(self.scheme.channel): self.operating_points}
        return simulate(
            design,
            k=self.k,
            crc=self.crc,
            frames=16 * math.ceil(share * HEAT_BITS / len(self.operating_points) / self.k / 16),
            seed=int(np.random.SeedSequence([self.seed, *heat]).generate_state(1)[0]) + (1 << 32),
            revision=DESIGN_REVISION,
            density_evolution=False,
            max_time=max_time,
            workers=self.workers,
            **link,
        )


def checked_targets(targets: TargetsLike | None, count: int) -> list[float]:
    if targets is None:
        return [0.0] * count
    try:
        values = [float(word) for word in targets.split(",")] if isinstance(targets, str) else list(targets)
    except (TypeError, ValueError):
        raise InputError(f"targets must be efficiencies such as 0.95,0.97, not {shown(targets)}") from None
    if len(values) != count:
        raise InputError(f"targets needs one efficiency for each of the {count} points, not {len(values)}")
    return [check_number("a target", value, 0, 1) for value in values]
