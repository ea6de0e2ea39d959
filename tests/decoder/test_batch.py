"""The production decoder against the float64 oracle, on the very same frames."""

import numpy as np
import pytest
from oracle import RaptorOracle, received, sweep
from scipy import stats

import raptorsim as rs
from raptorsim.decoder.acceptance import acceptance_of
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.layout import Tiling
from raptorsim.model.receiver import Receiver

CODE = rs.RaptorCode(300, "table1_6db")


def words_of(code, count, random):
    return code.encode(random.integers(0, 2, (count, code.k)).astype(np.uint64)).astype(np.uint8)


def raptor_frames(count, bits, esn0_db):
    random = np.random.default_rng(1)
    words = words_of(CODE.parity, count, random)
    coded = [CODE.encode(word[CODE.parity.message_columns], bits) for word in words]
    return np.array([received(each, esn0_db, random) for each in coded], np.float32), words


def outcomes_of(decoder, llrs, words, chunk=1000):
    batch = Batch(*decoder, len(llrs))
    starts = range(0, len(llrs), chunk)
    batch.decode(((llrs[None, i : i + chunk], words[i : i + chunk]) for i in starts), lambda _: None)
    return batch.scores.outcomes


def decoder_of(code, attempts, receiver):
    positions = np.arange(attempts[-1])
    bits = code.bits_at(positions)
    attempts, scrambler = np.array(attempts), code.scrambler_at(positions)
    layout = FrameLayout(code, bits, code.rows_of(bits), scrambler, attempts, Tiling.of(GROUP, receiver))
    return layout, receiver, acceptance_of(code, receiver, bits, attempts)


def raptor_decoder(attempts, receiver):
    return decoder_of(CODE, attempts, receiver)


def assert_same_failures(ours, theirs):
    """McNemar's test, and most failures in common."""
    only_ours, only_theirs = int((ours & ~theirs).sum()), int((theirs & ~ours).sum())
    assert theirs.sum() > 30 and only_ours + only_theirs < theirs.sum() / 2
    assert stats.binomtest(only_ours, max(1, only_ours + only_theirs)).pvalue > 1e-3


def test_fer_matches_the_oracle():
    llrs, words = raptor_frames(300, 680, 6)
    ours = outcomes_of(raptor_decoder([680], Receiver(40)), llrs, words)["bit_errors"] > 0
    theirs = [not RaptorOracle(CODE, each).reaches(word, 40) for each, word in zip(llrs, words, strict=True)]
    assert_same_failures(ours, np.array(theirs))


def test_efficiency_matches_the_oracle():
    attempts = list(range(520, 1000, 8))
    llrs, words = raptor_frames(100, attempts[-1], 6)
    ours = np.array(attempts)[outcomes_of(raptor_decoder(attempts, Receiver(15)), llrs, words)["attempt"]]
    theirs = []
    for each, word in zip(llrs, words, strict=True):
        oracle = RaptorOracle(CODE, each)
        theirs.append(next(bits for bits in attempts if oracle.reaches(word, 15, bits)))
    # The oracle is told when it is right; the decoder needs an iteration or two more to be sure.
    assert abs(np.mean(ours - theirs)) < 3 * stats.sem(ours - theirs) + 8 * 2 / 15


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_a_matrix_matches_the_oracle(schedule):
    ldpc = rs.LdpcCode(rs.RaptorCode(100, "table1_6db", precode=(3, 6)).precode_matrix())
    code, random = ldpc.parity, np.random.default_rng(1)
    words = words_of(code, 600, random)
    llrs = np.array([received(word, -1.2, random, "bpsk") for word in words], np.float32)
    ours = outcomes_of(decoder_of(ldpc, [code.n], Receiver(20, schedule)), llrs, words)
    theirs = []
    for beliefs, word in zip(llrs.astype(float), words, strict=True):
        messages, certain, used = np.zeros(len(code.rows.indices)), np.full(len(code.rows.degrees), np.inf), 0
        while used == 0 or (used < 20 and not np.array_equal(beliefs < 0, word)):
            sweep(*code.rows, certain, messages, beliefs.copy() if schedule == "flooding" else beliefs, beliefs)
            used += 1
        theirs.append((used, ((beliefs < 0) != word)[code.message_columns].sum()))
    iterations, errors = np.array(theirs).T
    assert_same_failures(ours["bit_errors"] > 0, errors > 0)
    assert np.array_equal(ours["edge_updates"], ours["iterations"] * len(code.rows.indices))
    assert ours["iterations"].mean() == pytest.approx(iterations.mean(), rel=0.04)
    assert schedule == "layered" or np.mean(ours["bit_errors"] == errors) > 0.97


@pytest.mark.parametrize(
    "receiver", [Receiver(20, stall=0.004), Receiver(20, "flooding"), Receiver(20, "layered", "tandem", 0.004)]
)
def test_an_outcome_depends_on_neither_lane_nor_neighbours(receiver):
    llrs, words = raptor_frames(50, 800, 6)
    decoder = raptor_decoder(list(range(500, 801, 20)), receiver)
    together = outcomes_of(decoder, llrs, words)
    assert np.array_equal(outcomes_of(decoder, llrs[::-1].copy(), words[::-1].copy(), chunk=7)[::-1], together)
    assert outcomes_of(decoder, llrs[40:41], words[40:41])[0] == together[40]


def test_the_sent_word_has_no_say_in_when_a_frame_ends():
    llrs, words = raptor_frames(20, 900, 6)
    decoder = raptor_decoder(list(range(500, 901, 20)), Receiver(20))
    honest, misled = outcomes_of(decoder, llrs, words), outcomes_of(decoder, llrs, words ^ 1)
    assert np.array_equal(honest["iterations"], misled["iterations"]) and misled["accepted"].all()
    assert (honest["bit_errors"] + misled["bit_errors"] == CODE.k).all()


def test_zero_llrs_satisfy_every_check_and_are_no_success():
    _, words = raptor_frames(3, 4, 6)
    assert not outcomes_of(raptor_decoder([700], Receiver(5)), np.zeros((3, 700), np.float32), words)["accepted"].any()
