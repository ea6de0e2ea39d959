"""All that the revisions of the frames differ in. An experiment has the oldest one that gives its frames.

2. The oldest that can still be made.
3. The decoder's shortcuts, and coarse attempts.
4. The rule of decoder/acceptance.py, and no lucky guesses on the BEC. Before, a word needed confidence, unless the code
   was a matrix or had a CRC.
5. A matrix loses the rows that its puncturing leaves dead. Before, acceptance waited for their columns too.
   The length of a frame at an MCS is rounded up.

A change that can alter a frame's outcome needs a new one, so that old and new frames are never pooled.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.codes.code import Code
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.codes.matrix.dead_rows import LiveCode, dead_columns
from raptorsim.codes.nr.mcs_recipe import McsRecipe
from raptorsim.codes.recipe import Recipe
from raptorsim.decoder.acceptance import CONFIRMING_CRC, acceptance_of, confidence_of
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.stopping import DECIDED, NEVER, Acceptance
from raptorsim.simulation.attempts import Attempts

if TYPE_CHECKING:
    from raptorsim.simulation.experiment import Experiment

OLDEST, LATEST = 2, 5
_SHORTCUTS, _SOUND_ACCEPTANCE, _LIVE_ROWS = 3, 4, 5


def at_revision(experiment: "Experiment", revision: int) -> "Experiment":
    """What the same command made at this revision."""
    if revision == _LIVE_ROWS and not _has_dead_rows(experiment):
        revision = _SOUND_ACCEPTANCE
    if revision == _SOUND_ACCEPTANCE and not (_accepts_otherwise(experiment) or experiment.is_erasure):
        revision = _SHORTCUTS
    tries = experiment.tries if revision >= _SHORTCUTS else replace(experiment.tries, coarse_bits=0)
    return replace(experiment, tries=tries, revision=revision)


def recipe_at(code: Recipe, revision: int | None) -> Recipe:
    """A frame's length is in its hash, so its rounding needs no revision there."""
    is_earlier = revision in range(_LIVE_ROWS) and isinstance(code, McsRecipe)
    return replace(code, rounds_up=False) if is_earlier else code  # type: ignore[call-arg]


def supersedes(new: "Experiment", old: "Experiment") -> bool:
    """Whether the command that makes `new` made `old` at an earlier revision."""
    if isinstance(new.code, McsRecipe):
        shorter = replace(new.code, rounds_up=False).fixed_bits(None)
        if new.first_bits == new.code.fixed_bits(None) != shorter == old.first_bits:
            totals = tuple(total * shorter // new.first_bits for total in new.tries.rounds)
            return replace(new, tries=Attempts(shorter, max(totals, default=shorter), rounds=totals)) == old
    return old.revision < new.revision and at_revision(new, old.revision) == old


def fault_of(experiment: "Experiment") -> str | None:
    """Why its error rates are wrong, if a later revision has corrected them."""
    if experiment.revision >= _SOUND_ACCEPTANCE:
        return None
    if not experiment.is_rateless:
        return "counts a lucky guess at an erased bit as right" if experiment.is_erasure else None
    if not _accepts_otherwise(experiment):
        return None
    if experiment.code.option == "matrix":
        return "accepts words that no check has confirmed"
    return "rejects right words of scaled min-sum" if experiment.receiver.is_damped else None


def takes_shortcuts(experiment: "Experiment") -> bool:
    return experiment.revision >= _SHORTCUTS


def counts_erasures(experiment: "Experiment") -> bool:
    """Whether an undecided bit is a wrong one. On other channels it is a tie, which a guess may break."""
    return experiment.revision >= _SOUND_ACCEPTANCE and experiment.is_erasure


def decoded_part(experiment: "Experiment", code: Code) -> Code:
    return LiveCode(code) if isinstance(code, LdpcCode) and experiment.revision >= _LIVE_ROWS else code


def acceptance_in(experiment: "Experiment", code: CodeGraph, bits: Integers) -> Acceptance:
    receiver, attempts = experiment.receiver, experiment.attempts
    if experiment.revision >= _SOUND_ACCEPTANCE:
        return acceptance_of(code, receiver, bits, attempts, ends=_ends(experiment), can_wait=_is_stepped(experiment))
    at_once = experiment.code.crc >= CONFIRMING_CRC or code.whole_length
    confidence = np.full(len(attempts), DECIDED if at_once else confidence_of(receiver))
    return Acceptance(code.checks, code.remainders, confidence, np.zeros(len(attempts), np.bool_), NEVER)


def _ends(experiment: "Experiment") -> bool:
    """`ber` scores a word whether it is accepted or not, and a frame at the cap of `simulate` is a lost one anyway."""
    return bool(experiment.tries.rounds) or (not experiment.is_rateless and experiment.receiver.is_damped)


def _accepts_otherwise(experiment: "Experiment") -> bool:
    code = experiment.code
    if code.crc >= CONFIRMING_CRC:
        return False
    if code.option == "matrix":
        return _is_stepped(experiment) or experiment.first_bits < code.fixed_bits(None)
    return experiment.receiver.is_damped or _ends(experiment)


def _has_dead_rows(experiment: "Experiment") -> bool:
    """A user's own decoder gets the whole matrix."""
    code = experiment.code
    return bool(code.option == "matrix" and code.matrix and not experiment.decoder and len(dead_columns(code.matrix)))


def _is_stepped(experiment: "Experiment") -> bool:
    return experiment.is_rateless and not experiment.tries.rounds
