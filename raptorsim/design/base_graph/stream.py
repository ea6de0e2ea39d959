"""One stream for many SNRs: several base graphs are begun, and simulation picks one to finish and then its shifts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.values import check_number, refuse_given, shown
from raptorsim.codes.crc import message_bits
from raptorsim.design.base_graph.race import Race
from raptorsim.design.base_graph.search import BaseSearch, Draft, Watch
from raptorsim.design.base_graph.surrogate import Sweep
from raptorsim.design.degrees.choices import soliton
from raptorsim.design.progress import Progress
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.model.distribution import Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import RatelessPoint
from raptorsim.system.threads import checkpoint, parallel_map

TargetsLike = str | Sequence[float]

# A design without a length is made as for this one.
_LONG = 200_000
_MOST_DEGREE, _TAIL_DEGREE = 20, 30
MOVES = 32_000
# The estimate is blind to short cycles, so graphs that it rates alike differ in simulation by up to 0.006.
CANDIDATES = 8
# Shifts matter less where circulants are large, and cost more to tell apart by their FERs.
LIFTINGS, _LONG_CIRCULANTS_FROM_K = 8, 4000
_BASE_RACE, _LIFTING_RACE = range(2)
# Without a FER to hold, the estimate ends at a BER of about 1e-4, where it is falling fast.
_DONE = 7.0
# The tables of the estimate end here, at a BER of 1e-8.
_DEEPEST = 16.0
# The BER over the Bhattacharyya constant, near the end.
_BER_SHARE = 0.09
# Of the bound on wrong words in a frame without a CRC. It lies about four times above their rate.
_MOST_MISTAKES = 2e-4


@dataclass(frozen=True)
class StreamDesign:
    """The search for, and the report on, a stream for all `operating_points`, with a base for each of `lengths`.

    They fall, and without any nothing is simulated. The estimate follows the `receiver`'s schedule for its
    iterations. Without a receiver it floods, for at most `iterations`, and the races decode as `simulate` does.
    """

    scheme: Scheme
    operating_points: list[float]
    targets: list[float]
    lengths: tuple[int, ...]
    crc: int | None
    max_degree: int
    iterations: int
    seed: int
    workers: int
    receiver: Receiver | None = None
    fer: float | None = None
    work_price: float | None = None
    shannon: bool = False
    shape: bool = False
    moves: int | None = None
    candidates: int | None = None
    columns: int | None = None

    def check(self, has_start: bool) -> None:
        design, scheme = self.scheme.distribution, self.scheme
        others = {"inputs": scheme.inputs != "balanced", "decoding": scheme.decoding != "joint"}
        refuse_given(others, "does not apply with stages")
        if not self.lengths:
            simulated = {"crc": self.crc, "fer": self.fer, "candidates": self.candidates}
            refuse_given({name: bool(value) for name, value in simulated.items()}, "applies to one length: give -k")
        message_bits(min(self.lengths, default=_LONG), self.crc or 0)
        if has_start and (design.base is None or len(design.levels) != scheme.modulation.levels):
            raise InputError(f"{design.name} has no base graph for {scheme.modulation} from which stages could start")
        refuse_given({"columns": has_start and self.columns is not None}, "does not apply with a start (--dist)")

    def search(self, progress: Progress) -> None:
        """The longest length shapes the constellation for all."""
        found: list[Draft] = []
        for k in self.lengths or [None]:
            found.append(self._search(k, found, progress))
            progress.keep(self._design(found), f"for k = {k}")

    def report(
        self, design: Distribution, seconds: float | None, points: Sequence[float] | None = None
    ) -> tuple[RatelessPoint, ...]:
        """At the longest length, on frames that the search never saw; by default at all the operating points."""
        if not self.lengths:
            return ()
        race = self._race(self._base_search(self.lengths[0], []), self.lengths[0])
        return tuple(race.report(design, points or self.operating_points, seconds))

    @property
    def flooding_iterations(self) -> int:
        """About as many as do what the search allowed. A layered one does the work of two."""
        search = self._base_search(max(self.lengths, default=None), [])
        return round(search.iterations) * (1 if search.sweep.flooding else 2)

    def _search(self, k: int | None, longer: list[Draft], progress: Progress) -> Draft:
        search, given = self._base_search(k, longer), self.scheme.distribution.base
        seeds = np.random.SeedSequence(self.seed).generate_state((self.candidates or CANDIDATES) if k else 1).tolist()

        def design_of(draft: Draft) -> Distribution:
            return self._design([*longer, draft])

        def watch(draft: Draft, keep: bool) -> None:
            if keep:
                progress.keep(design_of(draft), "by its estimate")
            checkpoint()
            progress.step()

        def guarded(draft: Draft) -> BaseSearch:
            # With a CRC a light word is a lost frame, and without one a wrong message.
            most = min(self.fer or 1, 1 if self.crc else _MOST_MISTAKES)
            return (search.guarding(draft, k, most) if k and most < 1 else None) or search

        def best_of(stage: BaseSearch, make: Callable[[int, Watch], Draft]) -> Draft:
            drafts = parallel_map(lambda seed: make(seed, partial(watch, keep=seed == seeds[0])), seeds, self.workers)
            return self._race(stage, k).winner(drafts, design_of, _BASE_RACE, progress) if k else drafts[0]

        if given:
            start = Draft(given, search.links[0].modulation)
            best = best_of(search, partial(guarded(start).polished, start))
        else:
            opening, keep = search.opening, partial(watch, keep=True)
            best = best_of(opening, lambda seed, watch: opening.annealed(search.start(seed), seed, watch))
            best = search.extended(best, seeds[0], keep)
            best = guarded(best).polished(best, seeds[0], keep)
        watch(best, True)
        if k is None:
            return best
        liftings = range(1, 1 + LIFTINGS // (1 if k < _LONG_CIRCULANTS_FROM_K else 2) // (2 if self.fer else 1))
        drafts = [best._replace(base=replace(best.base, seed=seed)) for seed in liftings]
        return self._race(search, k).winner(drafts, design_of, _LIFTING_RACE, progress)

    def _race(self, search: BaseSearch, k: int) -> Race:
        receiver = self.receiver or Receiver(demapping=self.scheme.demapping)
        return Race(search, k, self.crc or 0, receiver, self.fer, self.seed, self.workers)

    def _base_search(self, length: int | None, longer: list[Draft]) -> BaseSearch:
        """A short code needs a wide tunnel, few edges, and circulants that are not too small."""
        k, given, receiver = length or _LONG, self.scheme.distribution.base, self.receiver
        scheme = replace(self.scheme, modulation=longer[0].modulation) if longer else self.scheme
        points = zip(map(scheme.link, self.operating_points), self.targets, strict=True)
        links, targets = zip(*sorted(points, key=lambda point: -capacity(point[0])), strict=True)
        wanted = min(22, round(3.2 * k**0.23))
        # A number of columns that divides k leaves every circulant whole.
        fitting = min(range(wanted - 3, wanted + 6), key=lambda count: -k % count / k + 1e-4 * abs(count - wanted))
        columns = given.message_columns if given else self.columns if self.columns and not longer else fitting
        done = _DONE if self.fer is None else min(max(_DONE, math.log(_BER_SHARE * k / self.fer)), _DEEPEST)
        sweep = Sweep(done)
        if receiver and receiver.schedule == "layered":
            order = receiver.given.get("row_order")
            sweep = Sweep(done, False, order == "forward", order == "reverse")
        iterations = min(self.iterations, round(5.5 * k ** (1 / 3) / (1 if sweep.flooding else 2)))
        return BaseSearch(
            links,
            targets,
            scheme.demapping,
            columns,
            iterations,
            sweep,
            # Efficiencies closer than a part of the scatter between frames count almost alike.
            softness=0.5 / math.sqrt(k) + 0.001,
            edge_cost=0.008 / math.sqrt(k) if self.work_price is None else self.work_price * iterations,
            max_degree=min(self.max_degree, _MOST_DEGREE),
            # A layered decoder updates a whole block row at once, so it wants no column twice in one.
            parallel=2 if k >= 48 * columns and sweep.flooding else 1,
            moves=self.moves or MOVES,
            shannon=self.shannon,
            shape=self.shape and not longer,
            # A column with fewer than three checks leaves a floor, which the estimate sees only down to a given FER.
            hubs=self.fer is not None,
        )

    def _design(self, drafts: list[Draft]) -> Distribution:
        """The endless last stage decodes by itself, for a receiver that has missed the others."""
        tail = {degree: round(share, 6) for degree, share in soliton(min(self.max_degree, _TAIL_DEGREE)).items()}
        tail[2] = round(tail[2] + 1 - sum(tail.values()), 6)
        scheme, (base, modulation), lengths = self.scheme, drafts[0], self.lengths
        snr = scheme.link(self.operating_points[0]).esn0_db if len(self.operating_points) == 1 else None
        # Each base serves the lengths that are nearest to its own, by ratio.
        shorter = [
            (math.isqrt(a * b), draft.base) for a, b, draft in zip(lengths, lengths[1:], drafts[1:], strict=False)
        ]
        return Distribution(
            (tail,) * modulation.levels,
            modulation,
            snr,
            demapping=scheme.demapping,
            base=base,
            shorter=tuple(shorter),
            # The effort stays the command's, so that another code in the same command gets as much.
            receiver=self.receiver and replace(self.receiver, iterations=None, stall=None),  # type: ignore[arg-type]
            crc=self.crc if self.receiver else None,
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
