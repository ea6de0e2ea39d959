"""What every code offers in a user's own chain."""

import binascii

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import dense

import raptorsim as rs
from raptorsim.codes.crc import with_crc
from raptorsim.codes.ordering import in_laps, interleaved
from raptorsim.decoder.kernels.arithmetic import COARSENESS, UNIT

MATRIX = rs.RaptorCode(120, "table1_6db", precode=(3, 6)).precode_matrix()
PUNCTURED = rs.ParityCheckMatrix(MATRIX.n, MATRIX.indptr, MATRIX.indices, punctured=[0, 7, 200])
KINDS = {
    "raptor": lambda **crc: rs.RaptorCode(120, "table1_6db", **crc),
    "nr": lambda **crc: rs.NrCode(120, **crc),
    "matrix": lambda **crc: rs.LdpcCode(PUNCTURED, **crc),
}


@pytest.fixture(params=KINDS)
def build(request):
    return KINDS[request.param]


def frames_of(code, frames, count, sigma):
    random = np.random.default_rng(1)
    messages = random.integers(0, 2, (frames, code.message_bits))
    return messages, 2 * (1 - 2.0 * code.encode(messages, count) + random.normal(0, sigma, (frames, count))) / sigma**2


def test_a_batch_encodes_as_its_frames_do(build):
    code = build(crc=16)
    messages = np.random.default_rng(1).integers(0, 2, (70, 104))
    words = code.encode(messages, 900)
    assert np.array_equal(words[:, 333:], [code.encode(message, 567, start=333) for message in messages])


def test_a_matrix_code_sends_codewords():
    words = rs.LdpcCode(MATRIX).encode(np.eye(120), MATRIX.n)
    assert not (dense(MATRIX.n, MATRIX.indptr, MATRIX.indices) @ words.T % 2).any()
    assert np.array_equal(rs.LdpcCode(PUNCTURED).encode(np.eye(120), 474), np.tile(np.delete(words, [0, 7, 200], 1), 2))


def test_a_batch_decodes_as_its_frames_do(build):
    code = build()
    messages, llrs = frames_of(code, 40, 600, 0.9)
    batch, alone = code.decoder(frames=40, schedule="flooding"), []
    batch.add(llrs[:, :236])
    for row in llrs:
        decoder = code.decoder(schedule="flooding")
        decoder.add(row[:236])
        alone.append(decoder.decode(5).llrs)
    assert np.abs(batch.decode(5).llrs - alone).max() < 30 * UNIT
    first = batch.decode()
    batch.add(llrs[:, 236:])
    second = batch.decode()
    assert 0 < first.success.sum() < 40 and second.success.all() and not second.iterations[first.success].any()
    assert np.mean((second.message == messages).all(axis=1)) > 0.9


@pytest.mark.parametrize("frames", [None, 3])
def test_combining_adds_llrs(build, frames):
    code = build()
    llrs = frames_of(code, 3, 200, 1.5)[1][slice(None) if frames else 0]
    whole, parts = code.decoder(frames=frames), code.decoder(frames=frames)
    whole.add(llrs)
    parts.add(-llrs, 0)
    parts.add(2 * llrs, 0, combine=True)
    assert np.array_equal(whole.decode(3).llrs, parts.decode(3).llrs)


@pytest.mark.parametrize("kind", ["nr", "matrix"])
@pytest.mark.parametrize("frames", [None, 3])
def test_the_llrs_of_later_laps_add(kind, frames):
    code = KINDS[kind]()
    llrs = frames_of(code, 3, 3 * code.length, 4)[1][slice(None) if frames else 0]
    laps, summed = code.decoder(frames=frames), code.decoder(frames=frames)
    laps.add(llrs)
    summed.add(sum(np.split(llrs, 3, axis=-1)))
    assert np.abs(laps.decode(3).llrs - summed.decode(3).llrs).max() < 30 * UNIT


@pytest.mark.parametrize("frames", [None, 1])
@pytest.mark.parametrize("crc", [6, 24])
def test_a_codeword_with_a_wrong_crc_is_not_accepted_and_later_bits_mend_it(build, crc, frames):
    code, plain, message = build(crc=crc), build(), np.arange(120 - crc) % 3 == 0
    wrong = with_crc(message[None].astype(np.uint64), crc) ^ (np.arange(120) == 50)
    decoder, rows = code.decoder(frames=frames), slice(None) if frames else 0
    decoder.add((3 - 6.0 * plain.encode(wrong, 236))[rows])
    result = decoder.decode()
    assert not result.success and np.array_equal(result.message, wrong[rows, :-crc])
    decoder.add((6 - 12.0 * code.encode([message], 2000))[rows], 0)
    result = decoder.decode()
    assert result.success and (result.message == message).all()


@given(st.binary(min_size=1, max_size=50))
def test_crc16_is_that_of_the_standard_library(data):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))[None].astype(np.uint64)
    assert np.packbits(with_crc(bits, 16)[0, -16:]).tobytes() == binascii.crc_hqx(data, 0).to_bytes(2, "big")


@given(st.lists(st.integers(0, 1), min_size=1, max_size=70))
def test_a_word_with_a_short_crc_is_a_multiple_of_the_standard_s_polynomial(message):
    for powers in ([6, 5, 0], [11, 10, 9, 5, 0]):
        word = with_crc(np.array([message], np.uint64), powers[0])[0]
        assert word[: len(message)].tolist() == message
        for place in range(len(message)):
            word[place + powers[0] - np.array(powers)] ^= word[place]
        assert not word.any()


def test_a_short_crc_does_not_confirm_guesses():
    """Without parity bits every check holds, so the CRC alone would pass one in 64 of these noisy words."""
    code = rs.NrCode(120, crc=6)
    messages, llrs = frames_of(code, 640, 128, 0.8)
    decoder = code.decoder(frames=640)
    decoder.add(llrs)
    result = decoder.decode()
    assert (result.message != messages).any(axis=1).sum() > 600 and not result.success.any()


def test_nothing_received_is_no_success(build):
    for frames in (None, 2):
        assert not np.any(build(crc=16).decoder(frames=frames).decode().success)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.75, 0), (0.9, 0.3)])
@pytest.mark.parametrize("frames", [None, 1])
def test_min_sum_follows_a_plain_loop(scale, offset, frames):
    code, checks = rs.LdpcCode(MATRIX), np.split(MATRIX.indices, MATRIX.indptr[1:-1])
    llrs = frames_of(code, 1, code.n, 1.1)[1]
    beliefs, messages = llrs[0].copy(), [np.zeros(len(row)) for row in checks]
    for _ in range(3):
        source = beliefs.copy()
        for row, sent in zip(checks, messages, strict=True):
            others = np.array([np.delete(source[row] - sent, edge) for edge in range(len(row))])
            new = np.sign(others).prod(axis=1) * np.maximum(scale * np.abs(others).min(axis=1) - offset, 0)
            beliefs[row] += new - sent
            sent[:] = new
    decoder = code.decoder(frames=frames, schedule="flooding", rule="min-sum", scale=scale, offset=offset)
    decoder.add(llrs if frames else llrs[0])
    assert np.abs(decoder.decode(3).llrs - beliefs[code.message_columns]).max() < 20 * UNIT * 2**COARSENESS


def test_the_fast_rule_is_within_its_bound_of_the_exact_one():
    count = 5000
    code = rs.LdpcCode(rs.ParityCheckMatrix(3 * count, np.arange(0, 3 * count + 1, 3), np.arange(3 * count)))
    llrs = np.random.default_rng(1).uniform(-1, 1, (count, 3)) * np.geomspace(0.1, 20, count)[:, None]
    a, b = np.roll(llrs, 1, axis=1), np.roll(llrs, 2, axis=1)
    expected = (llrs + np.logaddexp(0, a + b) - np.logaddexp(a, b)).ravel()[code.message_columns]
    decoder = code.decoder(rule="fast")
    decoder.add(llrs.ravel())
    # Two corrections of 0.018 each, and the rounding of three LLRs and one message.
    assert np.abs(decoder.decode(1).llrs - expected)[np.abs(llrs).max(axis=1).repeat(2) < 15].max() < 0.036 + 0.011


@pytest.mark.parametrize("rule", ["fast", "min-sum"])
@pytest.mark.parametrize("frames", [None, 1])
def test_sums_of_16_bits_saturate_and_do_not_wrap(rule, frames):
    code = rs.LdpcCode(MATRIX)
    message = np.arange(code.k) % 2
    llrs = 1000 - 2000.0 * code.encode(message, 20 * code.n)
    decoder = code.decoder(rule=rule, frames=frames)
    decoder.add(llrs[None] if frames else llrs)
    result = decoder.decode()
    assert result.success and (result.message == message).all() and np.abs(result.llrs).min() > 100


@given(st.integers(50, 400), st.sampled_from([1, 2, 4, 6, 8]))
def test_each_lap_sends_every_bit_once_and_on_the_next_level(length, q):
    laps = in_laps(length, 3 * length, q).reshape(3, -1)
    assert (np.sort(laps) == np.arange(length)).all() and sorted(interleaved(length, q)) == list(range(length))
    levels = (np.argsort(laps) + length * np.arange(3)[:, None]) // 2
    assert not ((np.diff(levels, axis=0) - 1) % max(1, q // 2))[:, q:].any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rs.NrCode(32, crc=8), "crc must be 6, 11, 16 or 24"),
        (lambda: rs.LdpcCode([[1, 1, 0]], crc=16), "no room"),
        (lambda: rs.NrCode(40, crc=16).encode(np.zeros(40), 10), "k - crc = 24"),
        (lambda: rs.NrCode(40).decoder(frames=2).add(np.zeros((3, 5))), "each of the 2 frames"),
        (lambda: rs.NrCode(40).decoder(frames=2).add(np.zeros(5)), "a row for each frame"),
        (lambda: rs.NrCode(40).decoder().add_symbols([1j], 1, "16qam"), "must be a Modulation"),
        (lambda: rs.NrCode(40).decoder().add_symbols([1j], 1, rs.Modulation(), gain=[1, 2]), "gain must"),
        (lambda: rs.NrCode(40).decoder(scale=0.5), "applies to --rule min-sum"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(rs.InputError, match=cause):
        call()
