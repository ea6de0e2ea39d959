import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import RaptorOracle, received

import raptorsim as rs
from raptorsim.decoder import payload
from raptorsim.decoder.kernels.arithmetic import UNIT

K = 950


@pytest.fixture(scope="module")
def frame():
    code, random = rs.RaptorCode(K, "table1_6db"), np.random.default_rng(1)
    message = random.integers(0, 2, K)
    return code, message, received(code.encode(message, 6000), 6, random)


def decoded(code, *stretches, iterations=200, **options):
    decoder = code.decoder(**options)
    for start, llrs in stretches:
        decoder.add(llrs, start)
    return decoder.decode(iterations)


def test_flooding_follows_the_float64_oracle(frame):
    code, _, llrs = frame
    oracle, decoder = RaptorOracle(code, llrs[:2000]), code.decoder(schedule="flooding")
    decoder.add(llrs[:2000])
    for _ in range(8):
        expected = oracle.iterate(flooding=True)[code.parity.message_columns]
        assert np.abs(decoder.decode(1).llrs - expected).max() < 20 * UNIT
    assert np.abs(expected).max() > 5


@pytest.mark.parametrize("options", [{}, {"schedule": "flooding"}, {"decoding": "tandem"}])
def test_stretches_in_any_order_and_with_gaps(frame, options):
    code, message, llrs = frame
    stretches = [(start, llrs[start : start + 501]) for start in (4000, 3, 5400, 900, 2500)]
    result, reverse = decoded(code, *stretches, **options), decoded(code, *stretches[::-1], **options)
    assert result.success and np.array_equal(result.message, message) and np.array_equal(result.llrs, reverse.llrs)


def test_messages_are_kept_between_attempts(frame):
    code, message, llrs = frame
    decoder, stop = code.decoder(), 1600
    decoder.add(llrs[:stop])
    while not (result := decoder.decode(3)).success:
        decoder.add(llrs[stop : stop + 20])
        stop += 20
    assert np.array_equal(result.message, message) and not decoded(code, (0, llrs[:stop]), iterations=3).success


def test_a_repeated_position_counts_once_and_a_zero_erases_nothing(frame):
    code, _, llrs = frame
    once = decoded(code, (0, llrs[:1500]), iterations=5)
    again = decoded(code, (0, -llrs[:700]), (0, llrs[:1500]), (500, llrs[500:900]), (0, np.zeros(99)), iterations=5)
    assert np.array_equal(once.llrs, again.llrs)


@pytest.mark.parametrize("size", [50, 1000, 1e300, np.inf])
def test_huge_llrs_give_no_nan_and_leave_the_array_alone(frame, size):
    code, message, _ = frame
    llrs = size * (1 - 2.0 * code.encode(message, 1400))
    before, decoder = llrs.copy(), code.decoder()
    decoder.add(llrs)
    results = [decoder.decode(100) for _ in range(100)]
    assert all(r.success and np.array_equal(r.message, message) and np.isfinite(r.llrs).all() for r in results)
    assert np.array_equal(llrs, before)


def test_a_very_long_stream_on_a_short_code_does_not_overflow():
    code, message = rs.RaptorCode(32, "table1_6db"), np.arange(32) % 2
    decoder = code.decoder()
    for start in (0, 400_000):
        decoder.add(99 - 198.0 * code.encode(message, 400_000, start))
        for _ in range(3):
            assert np.array_equal(decoder.decode().message, message)


@pytest.mark.parametrize("case", ["nothing", "zeros", "-40 dB", "no degree 1"])
def test_hopeless_input_fails_promptly(frame, case):
    code, message, _ = frame
    if case == "no degree 1":
        code = rs.RaptorCode(K, {"levels": [{2: 0.5, 3: 0.5}]})
    llrs = received(code.encode(message, 4000), -40 if case == "-40 dB" else 10, np.random.default_rng(1))
    result = decoded(code, (0, {"nothing": [], "zeros": 0 * llrs}.get(case, llrs)), iterations=10_000)
    assert not result.success and result.iterations < 20
    assert np.mean(result.message != message) == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(K))


@pytest.mark.parametrize(
    ("llrs", "start"), [([1, np.nan], 0), ([[1.0]], 0), ([1j], 0), (["1"], 0), ([1], -1), ([1], 0.5)]
)
def test_bad_llrs_are_refused(frame, llrs, start):
    with pytest.raises(rs.InputError):
        frame[0].decoder().add(llrs, start)


@given(st.binary(max_size=40), st.integers(33, 60), st.integers(0, 400))
def test_bytes_round_trip_and_a_flipped_bit_is_caught(data, spare, flipped):
    bits = payload.framed(data, 8 * len(data) + spare)
    assert payload.unframed(bits) == data
    bits[flipped % len(bits)] ^= 1
    assert payload.unframed(bits) is None


def test_a_wrong_word_that_the_decoder_accepts_is_never_returned_as_bytes():
    code = rs.RaptorCode(200, "table1_6db")
    wrong = payload.framed(b"hello", 200) ^ (np.arange(200) == 3)
    decoder = code.decoder()
    decoder.add(9 - 18.0 * code.encode(wrong, 600))
    assert decoder.decode().success and decoder.decode_bytes() is None
