"""When a word is accepted, and what becomes of a user's own LLRs."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import received
from scipy import stats

import raptorsim as rs

HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
QUICK = {"workers": 1, "density_evolution": False}


def systematic(k, weight, steps):
    random, h = np.random.default_rng(1), np.zeros((k, k), int)
    for column in range(k):
        h[random.choice(k, weight, replace=False), column] = 1
    return rs.load_matrix(np.hstack([h, sum(np.eye(k, k=-step, dtype=int) for step in range(steps))]))


STAIRCASE, DIAGONAL = systematic(500, 4, 2), systematic(500, 6, 1)


def test_scaled_min_sum_accepts_the_words_that_ber_finds_right():
    options = {"code": "nr", "k": 1024, "snr": 7, "rule": "min-sum", "scale": 0.625, "frames": 256}
    (once,) = rs.simulate(**options, rounds=2048, first_rate=0.5, **QUICK)
    (fixed,) = rs.ber(**options, rate=0.5, iterations=60, errors=0, workers=1)
    assert 0.02 < fixed.fer < 0.12 and once.round_fer[0] == pytest.approx(fixed.fer, abs=0.01)


def test_scaled_min_sum_carries_no_less_without_a_crc():
    options = {"code": "nr", "k": 1024, "snr": 6, "rule": "min-sum", "scale": 0.625, "frames": 32, **QUICK}
    bare, checked = rs.simulate(**options)[0], rs.simulate(**options, crc=16)[0]
    assert bare.efficiency > checked.efficiency > 0.85 and bare.undetected == 0


@pytest.mark.parametrize(("matrix", "options"), [(DIAGONAL, {"snr": 6}), (STAIRCASE, {"snr": 12, "rule": "min-sum"})])
def test_checks_that_lack_their_parity_bit_confirm_nothing(matrix, options):
    options |= {"matrix": matrix, "modulation": "16qam", "frames": 100, "step": 0.02, **QUICK}
    old, new = rs.simulate(**options, revision=3)[0], rs.simulate(**options)[0]
    assert old.undetected > 5 and new.undetected <= 1 and new.failures == 0


@pytest.mark.parametrize("snr", [3, 20])
def test_no_word_is_accepted_before_a_check_can_confirm_it(snr):
    (point,) = rs.simulate(matrix=HAMMING, snr=snr, frames=200, **QUICK)
    assert point.curves.fer[0] == 1 and point.settings["first_bits"] == 4 and point.undetected <= 3


@pytest.mark.parametrize("frames", [None, 2])
@pytest.mark.parametrize("zeros", [0, 400])
def test_a_users_decoder_does_not_trust_dead_checks_either(frames, zeros):
    code = rs.LdpcCode(STAIRCASE)
    llrs = np.concatenate([np.where(np.arange(600) == 0, 1.0, 4.0), np.zeros(zeros)])
    for count, expected in ((len(llrs), False), (1000, True)):
        decoder, given = code.decoder(frames=frames), np.full(1000, 4.0) if expected else llrs
        decoder.add(np.broadcast_to(given, (frames, count)) if frames else given)
        assert np.all(decoder.decode().success == expected)


def test_an_erased_bit_that_stays_undecided_is_an_error():
    h, fer, ber = np.array(HAMMING), 0, 0
    for pattern in itertools.product([False, True], repeat=7):
        erased = np.array(pattern)
        weight = 0.3 ** erased.sum() * 0.7 ** (~erased).sum()
        for row in [*h] * 7:
            erased &= ~(row > 0) if row @ erased == 1 else True
        fer, ber = fer + weight * erased[:4].any(), ber + weight * erased[:4].mean()
    (point,) = rs.ber(matrix=HAMMING, channel="bec", probability=0.3, frames=40_000, errors=0, iterations=8, workers=1)
    assert stats.binomtest(point.frame_errors, point.frames, fer).pvalue > 1e-3
    assert point.ber == pytest.approx(ber, abs=4 * np.sqrt(ber / point.frames))
    assert fer == pytest.approx(0.190863, abs=1e-6)


@settings(max_examples=25)
@given(
    st.sampled_from([{"code": "nr", "k": 200}, {"dist": "table1_6db", "k": 200}, {"matrix": STAIRCASE}]),
    st.sampled_from([{}, {"rule": "fast"}, {"rule": "min-sum", "offset": 0.5}, {"rule": "min-sum", "scale": 0.625}]),
    st.sampled_from(
        [
            {"snr": 7, "modulation": "16qam"},
            {"channel": "bec", "probability": 0.4},
            {"channel": "bsc", "probability": 0.06},
        ]
    ),
    st.sampled_from([0, 16]),
)
def test_simulate_with_one_round_agrees_with_ber(code, rule, channel, crc):
    """They see the same frames, and differ only where a message is right while some check still fails."""
    options = {**code, **rule, **channel, "crc": crc, "iterations": 40, "frames": 64, "workers": 1}
    first_rate = {"first_rate": 0.5} if "code" in code else {}
    (fixed,) = rs.ber(**options, errors=0, **({} if "matrix" in code else {"rate": 0.5}))
    (once,) = rs.simulate(**options, rounds=fixed.settings["max_bits"], **first_rate, density_evolution=False)
    assert np.isinf(once.overheads[fixed.failed_frames]).all()
    # Under scaled min-sum a staircase's parity bits settle long after its message, as docs/decoder.md says.
    assert once.round_fer[0] <= fixed.fer + (0.16 if "matrix" in code and "scale" in rule else 0.08)


@pytest.mark.parametrize(
    ("options", "revision"),
    [
        ({"dist": "table1_6db", "k": 64}, 3),
        ({"code": "nr", "k": 64, "snr": 6, "rule": "min-sum", "scale": 0.7, "crc": 16}, 3),
        ({"matrix": HAMMING, "snr": 3, "rounds": 7}, 3),
        ({"code": "nr", "k": 64, "snr": 6, "rule": "min-sum", "scale": 0.7}, 4),
        ({"matrix": HAMMING, "snr": 3}, 4),
    ],
)
def test_an_experiment_has_the_oldest_revision_that_gives_its_frames(options, revision):
    new, old = (rs.simulate(**options, frames=16, revision=given, **QUICK)[0] for given in (None, 3))
    assert new.settings["revision"] == revision and (new.edge_updates == old.edge_updates) == (revision == 3)


def test_a_run_with_wrong_numbers_is_kept_but_neither_continued_nor_pooled(tmp_path, caplog):
    options = {"matrix": HAMMING, "channel": "bec", "probability": 0.3, "errors": 0, "out": tmp_path / "run.h5"}
    (old,) = rs.ber(**options, frames=500, revision=3)
    caplog.clear()
    (new,) = rs.ber(**options, frames=500)
    assert "which counts a lucky guess" in caplog.text and new.frame_errors > old.frame_errors
    assert rs.merge(options["out"], tmp_path / "all.h5") == [old, new]


@pytest.mark.parametrize("rule", ["exact", "fast", "min-sum"])
@pytest.mark.parametrize("llrs", [(-25, 60, 60), (-100, 127, 110), (-1e6, 2e6, np.inf), (-30, 35, 1e9)])
def test_large_llrs_keep_their_order(rule, llrs):
    decoder = rs.LdpcCode([[1, 1, 1]]).decoder(frames=2, rule=rule)
    decoder.add([llrs, np.roll(llrs, 1)])
    result = decoder.decode()
    assert result.success.all() and not result.message.any()


@pytest.mark.parametrize("options", [{}, {"offset": 0.4}, {"scale": 0.75}])
def test_min_sum_decodes_llrs_of_8_bits_as_it_does_true_ones(options):
    code, random = rs.LdpcCode(STAIRCASE), np.random.default_rng(1)
    llrs = received(np.zeros(200_000, int), -1.2, random, "bpsk").reshape(200, 1000)
    gain, failures = 127 / np.abs(llrs).max(), []
    for values, offset in ((llrs, 1), (np.rint(gain * llrs).astype(np.int8), gain)):
        decoder = code.decoder(frames=200, rule="min-sum", **options | {"offset": options.get("offset", 0) * offset})
        decoder.add(values)
        result = decoder.decode(20)
        failures.append(result.message.any(axis=1))
    (true, rounded), differing = np.sum(failures, axis=1), np.count_nonzero(failures[0] != failures[1])
    assert true > 10 and differing < true / 2 and abs(true - rounded) <= 3 * np.sqrt(differing)
    assert np.median(np.abs(result.llrs)) > 50


def test_true_llrs_of_a_deep_fade_are_not_scaled_away():
    code, random = rs.NrCode(500, crc=16), np.random.default_rng(1)
    sizes = np.where(random.random(1000) < 0.6, 1.5, 300)
    decoder = code.decoder()
    decoder.add(random.normal(sizes, np.sqrt(2 * sizes)))
    result = decoder.decode()
    assert result.success and not result.message.any()


def test_unsigned_numbers_are_no_llrs():
    code = rs.NrCode(k=200, crc=16)
    with pytest.raises(rs.InputError, match="signed"):
        code.decoder().add(1 - 2 * code.encode(np.ones(184), 600))
