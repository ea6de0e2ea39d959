"""`osd` against a search of all words, and against dense ranks."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.simulation.transmitter import Transmitter

HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
SHORT = {"code": "nr", "k": 64, "crc": 16, "modulation": "qpsk", "iterations": 20, "workers": 1}
ERASURES = {"dist": "rfc5053", "k": 100, "channel": "bec", "probability": 0.3, "osd": 0, "workers": 1}


def all_bits(count):
    return np.array(list(itertools.product((0, 1), repeat=count)), np.uint8)


def undetermined(generator):
    """The message bits that the columns of a dense generator do not give, by elimination on Python's integers."""
    basis = []

    def reduced(value):
        for other in basis:
            value = min(value, value ^ other)
        return value

    for column in generator.T:
        if value := reduced(int("".join(map(str, column)), 2)):
            basis.append(value)
    return np.array([reduced(1 << bit) != 0 for bit in reversed(range(len(generator)))])


def generator_of(code, count):
    return code.encode(np.eye(code.message_bits), count) ^ code.encode(np.zeros(code.message_bits), count)


def decoded(code, llrs, **options):
    decoder = code.decoder(frames=len(llrs) if llrs.ndim == 2 else None, **options)
    decoder.add(llrs)
    return decoder.decode()


def frames_of(point):
    """The first code of a run, and its frames' descrambled LLRs and messages."""
    transmitter = Transmitter(point.runs[0].experiment, 0)
    ((values, words),) = transmitter.chunks(range(point.frames))
    return transmitter.code, values[0] * (1.0 - 2 * transmitter.scrambler), words[:, transmitter.code.message_columns]


def test_the_hamming_code_fails_on_erasures_as_often_as_a_search_of_all_words():
    code, erased = rs.LdpcCode(HAMMING), all_bits(7)
    result = decoded(code, (20.0 - 40.0 * code.encode([1, 0, 1, 1], 7)) * (1 - erased), osd=0)
    chances = 0.3 ** erased.sum(axis=1) * 0.7 ** (7 - erased.sum(axis=1))
    assert chances @ ~result.success == pytest.approx(0.171415, abs=1e-6)
    (point,) = rs.ber(matrix=HAMMING, channel="bec", probability=0.3, osd=2, frames=40_000, errors=0, workers=1)
    assert abs(point.fer - 0.171415) < 4 * (0.171415 * 0.83 / point.frames) ** 0.5 and point.undetected == 0


CODES = [
    rs.NrCode(40, crc=6),
    rs.RaptorCode(150, "rfc5053", crc=16),
    rs.RaptorCode(100, "rfc5053", precode="4,20"),  # its checks are dependent, so a column is fixed at 0
    rs.LdpcCode(np.random.default_rng(1).random((90, 180)) < 0.2),  # more than 64 inactive bits
]


@given(st.sampled_from(CODES), st.integers(-8, 8), st.integers(0, 999))
def test_elimination_finds_every_bit_that_is_determined_and_guesses_none(code, extra, seed):
    random, count = np.random.default_rng(seed), 2 * code.k
    message, heard = random.integers(0, 2, code.message_bits), random.permutation(count) < code.message_bits + extra
    result = decoded(code, np.where(heard, np.inf * (1.0 - 2 * code.encode(message, count)), 0), osd=1)
    unknown = undetermined(generator_of(code, count)[:, heard])
    assert np.array_equal(np.sign(result.llrs), np.where(unknown, 0, 1 - 2 * message))
    assert result.success is (not unknown.any())


@pytest.mark.parametrize("options", [{}, {"crc": 16, "probability": 0.0}, {"max_bits": 145}, {"rounds": [135, 150]}])
def test_a_rateless_frame_ends_at_the_first_symbol_that_determines_it(options):
    (point,) = rs.simulate(**ERASURES | options, frames=12)
    experiment, (code, llrs, _) = point.runs[0].experiment, frames_of(point)
    generator, attempts = generator_of(code, llrs.shape[1]), experiment.attempts

    def missing(frame, bits):
        return undetermined(generator[:, :bits][:, llrs[frame, :bits] != 0]).sum()

    for frame, bits, accepted, errors, _ in point.runs[0].tally.records:
        assert errors == missing(frame, bits) and accepted == (errors == 0)
        before = bits - 1 if "rounds" not in options else 135 * (bits > 135)
        assert missing(frame, before) and (accepted or bits == attempts[-1])
    middle = np.searchsorted(attempts, min(138, attempts[-1]))
    errors = sum(missing(frame, attempts[middle]) for frame in range(12))
    assert point.curves.ber[middle] == pytest.approx(errors / 12 / code.message_bits)
    assert point.mean_inactivations > 0 and point.edge_updates == 0 and "mean_candidates" not in point.to_json()


def test_rfc5053_has_an_efficiency_above_0_995():
    (point,) = rs.simulate(**ERASURES | {"k": 2000}, frames=128)
    assert point.efficiency > 0.995 and point.failures == point.undetected == 0


def test_the_plot_has_the_failures_by_extra_symbols_beside_a_random_code(tmp_path):
    (point,) = rs.simulate(**ERASURES, frames=50)
    ends, (_, llrs, _) = point.runs[0].tally.records["bits"], frames_of(point)
    needed = np.array([np.count_nonzero(own[:end]) for own, end in zip(llrs, ends, strict=True)]) - 100
    rs.plot(point, data=tmp_path / "data.csv")
    extra, fer, *_, limit = np.genfromtxt(tmp_path / "data.csv", delimiter=",", skip_header=1).T[:, :3]
    assert extra.tolist() == [0, 1, 2] and limit.tolist() == [1, 0.5, 0.25]
    assert fer == pytest.approx([(needed > m).mean() for m in range(3)])
    with pytest.raises(rs.InputError, match="on the bec"):
        rs.plot(rs.simulate(**SHORT, snr=3, frames=2), kind="extra-symbols")


def test_order_3_is_ml_on_the_hamming_code_though_belief_propagation_accepts_other_words():
    job = {"matrix": HAMMING, "snr": -2, "frames": 3000, "errors": 0, "workers": 1}
    (point,), (alone,) = rs.ber(**job, osd=3), rs.ber(**job)
    code, llrs, sent = frames_of(point)
    best = all_bits(4)[(llrs @ code.encode(all_bits(4), 7).T).argmin(axis=1)]
    assert point.failed_frames.tolist() == np.flatnonzero((best != sent).any(axis=1)).tolist()
    assert point.frame_errors < alone.frame_errors and point.edge_updates == alone.edge_updates
    assert np.array_equal(decoded(code, llrs, osd=3).message, best)


@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "8psk"])
def test_the_chosen_word_is_the_likeliest_by_symbols_with_a_crc_and_repeats(modulation):
    qam, random, count, n0 = rs.Modulation(modulation), np.random.default_rng(2), 36, 3.0
    code = rs.LdpcCode(np.hstack([random.integers(0, 2, (6, 9)), np.eye(6, dtype=int)]), crc=6)
    points = np.array([qam.map(word) for word in code.encode(all_bits(3), count)])
    noise = random.normal(0, (n0 / 2) ** 0.5, (40, points.shape[1], 2)) @ [1, 1j]
    y, decoder = points[random.integers(0, 8, 40)] + noise, code.decoder(frames=40, osd=3)
    decoder.add_symbols(y, n0, qam)
    best = all_bits(3)[(abs(y[:, None] - points) ** 2).sum(axis=2).argmin(axis=1)]
    assert np.array_equal(decoder.decode().message, best)


def test_each_order_gains_and_order_2_reaches_a_fer_of_one_percent_at_1_7_db():
    points = [rs.ber(**SHORT, rate=0.5, snr=1.69, frames=4000, errors=0, osd=osd)[0] for osd in (None, 0, 1, 2)]
    assert all(later.fer < 0.7 * earlier.fer for earlier, later in itertools.pairwise(points)) and points[3].fer < 0.01
    assert len({point.edge_updates for point in points}) == 1 and points[3].undetected == 0
    assert "osd" not in points[0].settings and points[0].mean_candidates is None
    assert points[1].mean_osd_runs >= points[0].fer and points[3].mean_candidates > points[2].mean_candidates


@pytest.mark.parametrize("scale", [0.3, 2.0, 50.0])
@pytest.mark.parametrize("count", [60, 128, 2000])
def test_noise_is_never_accepted_though_a_word_with_the_right_crc_is_found(scale, count):
    result = decoded(rs.NrCode(64, crc=16), np.random.default_rng(3).normal(0, scale, (100, count)), osd=2)
    assert not result.success.any() and result.candidates.min() > 48 * 47 / 2


def test_a_batch_keeps_what_the_search_has_found_and_agrees_with_one_frame():
    code, random = rs.NrCode(64, crc=16), np.random.default_rng(4)
    sent = random.integers(0, 2, (60, 48))
    llrs = random.normal(2.8 * (1.0 - 2 * code.encode(sent, 128)), 5.6**0.5)
    decoder = code.decoder(frames=60, osd=2)
    decoder.add(llrs)
    first = decoder.decode()
    found = np.flatnonzero(first.success & ~decoded(code, llrs).success)
    assert len(found) and np.array_equal(first.message[first.success], sent[first.success])
    alone = decoded(code, llrs[found[0]], osd=2)
    assert alone.success is True and np.array_equal(alone.message, sent[found[0]]) and alone.candidates > 0
    decoder.add(random.normal(0, 3, llrs.shape), start=0)
    again = decoder.decode()
    assert again.success[found].all() and np.array_equal(again.message[found], sent[found])
    assert not code.decoder(osd=1).decode().success


@pytest.mark.parametrize("options", [{}, {"crc": 6}, {"rounds": [100, 128, 160]}])
def test_a_rateless_frame_ends_no_later_and_is_charged_only_the_iterations_until_then(options):
    job = SHORT | options | {"snr": 1, "frames": 200}
    (alone,), (point,) = rs.simulate(**job), rs.simulate(**job, osd=1)
    before, after = alone.runs[0].tally.records, point.runs[0].tally.records
    sooner = after["bits"] < before["bits"]
    assert sooner.any() and (after["bits"] <= before["bits"]).all() and point.undetected <= alone.undetected
    assert np.array_equal(after["iterations"] < before["iterations"], sooner)


@pytest.mark.parametrize("job", [ERASURES | {"codes": 3}, SHORT | {"snr": 1, "osd": 1}])
def test_a_run_resumes_and_replays_with_its_work(job, tmp_path, caplog):
    rs.simulate(**job, frames=10, out=tmp_path / "run.h5")
    (resumed,), (whole,) = rs.simulate(**job, frames=30, out=tmp_path / "run.h5"), rs.simulate(**job, frames=30)
    assert json.dumps(resumed.to_json()) == json.dumps(whole.to_json()) and whole.mean_osd_runs >= 1
    for frame, bits, accepted, errors, _ in whole.runs[0].tally.records[:5].tolist():
        again = rs.replay(tmp_path / "run.h5", frame)
        assert (again.bits, again.accepted, again.bit_errors) == (bits, accepted, errors)
    assert "otherwise" not in caplog.text


def test_what_would_take_hours_is_refused_with_what_would_not():
    with pytest.raises(rs.InputError, match="osd 3 on 2000 message bits would take hours: use osd 2, or k = 512"):
        rs.ber(code="nr", k=2000, rate=0.5, snr=2, osd=3)
    with pytest.raises(rs.InputError, match="would take hours"):
        decoded(rs.NrCode(2000), np.ones(4000), osd=3)
    with pytest.raises(rs.InputError, match="at most 100000"):
        rs.simulate(**ERASURES | {"k": 10**6})
    with pytest.raises(rs.InputError, match="osd must be"):
        rs.Receiver(osd=4)


def test_no_kernel_of_osd_is_called_and_so_compiled_without_it(monkeypatch):
    monkeypatch.setattr("raptorsim.decoder.near_ml.ordered.search", pytest.fail)
    monkeypatch.setattr("raptorsim.gf2.inactivation._solve_each", pytest.fail)
    for link in ({"snr": -3}, {"channel": "bec", "probability": 0.6}):
        assert rs.ber(matrix=HAMMING, **link, frames=64, workers=1)[0].frame_errors


def test_an_own_decoder_marks_undecided_bits_which_are_errors():
    job = {"matrix": HAMMING, "channel": "bec", "probability": 0.3, "frames": 500, "errors": 0, "workers": 1}
    (point,) = rs.ber(**job, decoder=lambda _, llrs: np.where(llrs == 0, -1, llrs < 0))
    code, llrs, _ = frames_of(point)
    assert point.bit_errors == (llrs[:, code.message_columns] == 0).sum() and point.undetected == 0
    with pytest.raises(rs.InputError, match="only 0 and 1"):
        rs.ber(**job, decoder=lambda _, llrs: np.where(llrs < 0, -1, 1))


@pytest.mark.parametrize("powers", [(6, 5, 0), (11, 10, 9, 5, 0)])
def test_the_short_crcs_are_the_remainders_by_the_polynomials_of_ts_38_212(powers):
    crc, polynomial = powers[0], sum(1 << power for power in powers)
    code, message = rs.LdpcCode([[1] * 41], crc=crc), np.random.default_rng(5).integers(0, 2, 40 - crc)
    remainder = int("".join(map(str, message)), 2) << crc
    while remainder >> crc:
        remainder ^= polynomial << remainder.bit_length() - 1 - crc
    assert "".join(map(str, code.encode(message, 40)[-crc:])) == f"{remainder:0{crc}b}"
