"""One stream for many SNRs: several base graphs are begun, and simulation picks one to finish and then its shifts."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.values import refuse_given
from raptorsim.codes.crc import message_bits
from raptorsim.design.base_graph.search import BaseSearch, Draft, Watch
from raptorsim.design.base_graph.surrogate import Sweep
from raptorsim.design.degrees.choices import soliton
from raptorsim.design.options import DesignOptions
from raptorsim.design.progress import Progress
from raptorsim.design.race import Race, softness_at
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.model.distribution import Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.system.threads import checkpoint, parallel_map

# A design without a length is made as for this one.
_LONG = 200_000
_MOST_DEGREE, _TAIL_DEGREE = 20, 30
MOVES = 32_000
# The estimate is blind to short cycles, so graphs that it rates alike differ in simulation by up to 0.006.
CANDIDATES = 8
# Shifts matter less where circulants are large, and cost more to tell apart by their FERs.
LIFTINGS, _LONG_CIRCULANTS_FROM_K = 8, 4000
_BASE_RACE, _LIFTING_RACE = range(2)
_FER = 0.01
# The length that a frame needs has about this relative standard deviation, times sqrt(k times the bits a symbol).
_SCATTER = 1.5
# Without a FER to hold, the estimate ends at a BER of about 1e-4, where it is falling fast.
_DONE = 7.0
# The tables of the estimate end here, at a BER of 1e-8.
_DEEPEST = 16.0
# The BER over the Bhattacharyya constant, near the end.
_BER_SHARE = 0.09
# Of the bound on wrong words in a frame without a CRC. It lies about four times above their rate.
_MOST_WRONG = 2e-4


@dataclass(frozen=True)
class StreamDesign:
    """The search for a stream for all `operating_points`, with a base for each length.

    Without a length nothing is simulated. The races decode with the `receiver`. In a design
    `for_receiver`, the estimate follows its schedule too, and otherwise it floods.
    """

    scheme: Scheme
    operating_points: list[float]
    receiver: Receiver
    for_receiver: bool
    has_start: bool
    options: DesignOptions
    workers: int

    def __post_init__(self) -> None:
        design, scheme, options, count = self.scheme.distribution, self.scheme, self.options, len(self.operating_points)
        if options.targets is not None and len(options.targets) != count:
            raise InputError(f"targets needs one efficiency for each of the {count} points, not {len(options.targets)}")
        others = {"inputs": scheme.inputs != "balanced", "decoding": scheme.decoding != "joint"}
        refuse_given(others, "does not apply with stages")
        message_bits(min(self.options.lengths, default=_LONG), options.crc or 0)
        if self.has_start and (design.base is None or len(design.levels) != scheme.modulation.levels):
            raise InputError(f"{design.name} has no base graph for {scheme.modulation} from which stages could start")
        refuse_given({"columns": self.has_start and bool(options.columns)}, "does not apply with a start (--dist)")

    @property
    def fer(self) -> float | None:
        """That which the design has to hold, if any."""
        return self.options.fer or (_FER if self.for_receiver and self.options.lengths else None)

    def search(self, progress: Progress) -> None:
        """The longest length shapes the constellation for all."""
        found: list[Draft] = []
        for k in self.options.k or [None]:
            found.append(self._search(k, found, progress))
            progress.keep(self._design(found), f"for k = {k}")

    @property
    def flooding_iterations(self) -> int:
        """About as many as do what the search allowed. A layered one does the work of two."""
        search = self._base_search(max(self.options.lengths, default=None), [])
        return round(search.iterations) * (1 if search.sweep.flooding else 2)

    def _search(self, k: int | None, longer: list[Draft], progress: Progress) -> Draft:
        search, given = self._base_search(k, longer), self.scheme.distribution.base
        seed, crc, candidates = self.options.seed, self.options.crc or 0, self.options.candidates or CANDIDATES
        seeds = np.random.SeedSequence(seed).generate_state(candidates if k else 1).tolist()

        def design_of(draft: Draft) -> Distribution:
            return self._design([*longer, draft])

        def watch(draft: Draft, keep: bool) -> None:
            if keep:
                progress.keep(design_of(draft), "by its estimate")
            checkpoint()
            progress.step()

        def guarded(draft: Draft) -> BaseSearch:
            # With a CRC a low-weight word is a lost frame, and without one a wrong message.
            most = min(self.fer or 1, 1 if crc else _MOST_WRONG)
            return (search.guarding(draft, k, most) if k and most < 1 else None) or search

        def winner(stage: BaseSearch, drafts: list[Draft], number: int) -> Draft:
            points = [link.operating_point for link in stage.links]
            race = Race(self.scheme, points, k or 0, crc, self.receiver, seed, self.workers, number)
            return race.winner(drafts, design_of, partial(self._margins, race, stage, design_of, progress), progress)

        def best_of(stage: BaseSearch, make: Callable[[int, Watch], Draft]) -> Draft:
            drafts = parallel_map(lambda seed: make(seed, partial(watch, keep=seed == seeds[0])), seeds, self.workers)
            return winner(stage, drafts, _BASE_RACE) if k else drafts[0]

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
        return winner(search, drafts, _LIFTING_RACE)

    def _margins(
        self,
        race: Race,
        search: BaseSearch,
        design_of: Callable[[Draft], Distribution],
        progress: Progress,
        field: list[Draft],
        heat: int,
    ) -> list[Floats]:
        """Over the targets. With a FER to hold, frames are sent once. Otherwise they go on until decoded."""
        links, columns, k = search.links, search.message_columns, race.k
        q, least = links[0].bits_per_symbol, np.array([search.stages_at(link) for link in links])
        if self.fer is None:  # a simulated efficiency is a share of the capacity of the draft's own points
            shares = [[capacity(replace(link, modulation=draft.modulation)) for link in links] for draft in field]
            found = np.array([race.efficiencies(design_of(draft), heat, progress) for draft in field])
            return list(found * shares * least * links[0].levels / (columns * q) - search.targets)
        # Half of the frames should fail at the estimate's length. Later heats have frames enough to look further
        # down the curve, where a floor would show.
        deviations = np.vectorize(lambda fer: -NormalDist().inv_cdf(fer))
        stages = np.median([search.stages_needed(draft) for draft in field], axis=0)
        scatter = _SCATTER / np.sqrt([k * capacity(link) for link in links])
        depth, stage_bits = min(1 + 0.6 * heat, deviations(self.fer)), links[0].levels * k / columns
        bits = np.ceil(stages * (1 + depth * scatter) * stage_bits / q) * q
        found = deviations([race.error_rates(design_of(draft), bits, heat, progress) for draft in field])
        return list(least * stage_bits / bits * (1 + scatter * (found - deviations(self.fer))) - search.targets)

    def _base_search(self, length: int | None, longer: list[Draft]) -> BaseSearch:
        """A short code needs a wide tunnel, few edges, and circulants that are not too small."""
        k, given, receiver, options = length or _LONG, self.scheme.distribution.base, self.receiver, self.options
        scheme = replace(self.scheme, modulation=longer[0].modulation) if longer else self.scheme
        points = zip(map(scheme.link, self.operating_points), options.targets or itertools.repeat(0.0), strict=False)
        links, targets = zip(*sorted(points, key=lambda point: -capacity(point[0])), strict=True)
        wanted = min(22, round(3.2 * k**0.23))
        # A number of columns that divides k leaves every circulant whole.
        fitting = min(range(wanted - 3, wanted + 6), key=lambda count: -k % count / k + 1e-4 * abs(count - wanted))
        columns = given.message_columns if given else options.columns if options.columns and not longer else fitting
        done = _DONE if self.fer is None else min(max(_DONE, math.log(_BER_SHARE * k / self.fer)), _DEEPEST)
        sweep = Sweep(done)
        if self.for_receiver and receiver.schedule == "layered":
            sweep = Sweep(done, False, receiver.row_order == "forward", receiver.row_order == "reverse")
        iterations = round(5.5 * k ** (1 / 3) / (1 if sweep.flooding else 2))
        iterations = min(iterations, receiver.iterations or iterations)
        return BaseSearch(
            links,
            targets,
            scheme.demapping,
            columns,
            iterations,
            sweep,
            softness=softness_at(k),
            edge_cost=0.008 / math.sqrt(k) if options.work_price is None else options.work_price * iterations,
            max_degree=min(self.options.highest_degree, _MOST_DEGREE),
            # A layered decoder updates a whole block row at once, so it wants no column twice in one.
            parallel=2 if k >= 48 * columns and sweep.flooding else 1,
            moves=options.moves or MOVES,
            shannon=options.shannon or options.shape,
            shape=options.shape and not longer,
            # A column with fewer than three checks leaves a floor, which the estimate sees only down to a given FER.
            hubs=self.fer is not None,
        )

    def _design(self, drafts: list[Draft]) -> Distribution:
        """The endless last stage decodes by itself, for a receiver that has missed the others."""
        degree = min(self.options.highest_degree, _TAIL_DEGREE)
        tail = {each: round(share, 6) for each, share in soliton(degree).items()}
        tail[2] = round(tail[2] + 1 - sum(tail.values()), 6)
        scheme, (base, modulation), lengths = self.scheme, drafts[0], self.options.lengths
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
            receiver=replace(self.receiver, iterations=None) if self.for_receiver else None,  # type: ignore[arg-type]
            crc=self.options.crc if self.for_receiver else None,
        )
