"""What a code keeps for its decoders must never show in a result."""

import dataclasses
import pickle

import numpy as np
import pytest
from oracle import received

import raptorsim as rs
from raptorsim.decoder import batch, setups

BYTES = {"rule": "min-sum", "bits": 8, "offset": 0.5}


def frames_of(code, frames, count, esn0_db):
    random = np.random.default_rng(1)
    words = code.encode(random.integers(0, 2, (frames, code.message_bits)), count)
    return np.array([received(word, esn0_db, random, "bpsk") for word in words])


def attempt(decoder, llrs, iterations=4):
    decoder.add(llrs)
    return decoder.decode(iterations)


def assert_equal(ours, theirs):
    for name, value in dataclasses.asdict(ours).items():
        assert np.array_equal(value, getattr(theirs, name)), name


def test_a_frame_fails_alone_as_it_does_in_a_batch():
    code, options = rs.NrCode(256), {"row_order": "forward"}
    llrs = frames_of(code, 400, 512, -1.6)
    together = attempt(code.decoder(frames=400, **options), llrs, 200)
    alone = [attempt(code.decoder(**options), frame, 200) for frame in llrs]
    # Rounding grows over many iterations, so it can tip a frame that is nearly lost.
    differing = np.count_nonzero(together.success != [each.success for each in alone])
    assert np.count_nonzero(~together.success) > 15 and differing <= 2
    assert sum(each.iterations for each in alone) == pytest.approx(together.iterations.sum(), rel=0.05)


@pytest.mark.parametrize("frames", [None, 5])
@pytest.mark.parametrize("options", [{}, BYTES])
def test_a_decoder_that_is_reset_or_new_knows_nothing_of_earlier_frames(frames, options, monkeypatch):
    monkeypatch.setattr(batch, "_RUNS_TO_BIND", 2)
    code = rs.NrCode(100, crc=16)
    inputs = frames_of(code, 30, 220, -2.2).reshape(6, 5, -1)[:, slice(None) if frames else 0]
    decoder, results = code.decoder(frames=frames, **options), []
    for llrs in inputs:
        decoder.reset()
        results += [attempt(decoder, llrs), attempt(code.decoder(frames=frames, **options), llrs)]
    for llrs, result in zip(inputs.repeat(2, axis=0), results, strict=True):
        first = attempt(rs.NrCode(100, crc=16).decoder(frames=frames, **options), llrs)
        assert_equal(pickle.loads(pickle.dumps(result)), first)
    assert 0 < np.mean([result.success for result in results]) < 1


def test_symbols_that_came_twice_leave_nothing_to_the_next_frame():
    code, qam = rs.NrCode(40), rs.Modulation("16qam")

    def decoded(code, seed):
        decoder, random = code.decoder(), np.random.default_rng(seed)
        for _ in range(2):
            decoder.add_symbols(random.normal(size=(30, 2)) @ [1, 1j], 1.0, qam, 0, combine=True)
        return decoder.decode(3)

    decoded(code, 1)
    assert_equal(decoded(code, 2), decoded(rs.NrCode(40), 2))


@pytest.mark.parametrize("row_order", [None, "forward", "reverse"])
@pytest.mark.parametrize("build", [lambda: rs.NrCode(1280), lambda: rs.RaptorCode(2048, "wide")], ids=["nr", "wide"])
def test_tiles_cut_from_a_longer_stream_decode_as_a_layout_of_their_own(build, row_order, monkeypatch):
    def attempts():
        code = build()
        llrs, results = frames_of(code, 1, 4608, -4)[0], []
        llrs[1536:2048] = 0
        decoder = code.decoder(row_order=row_order)
        for part in np.split(llrs, [1536, 2048, 3584, 4096]):
            results.append(attempt(decoder, part, 2))
        return results, len(code.tilings)

    shared, more = attempts()
    monkeypatch.setattr(setups, "_LONGEST_SHARED", 0)
    own, fewer = attempts()
    assert more > fewer and np.abs(own[-1].llrs).max() > 1
    for ours, theirs in zip(shared, own, strict=True):
        assert ours.edge_updates == theirs.edge_updates and np.abs(ours.llrs - theirs.llrs).max() < 0.02


def test_symbols_that_take_the_place_of_other_bits_start_the_frame_afresh():
    """A pair of 16-QAM's axis is replaced by one of the plane, so a row of the first attempt is gone."""
    code, y = rs.RaptorCode(100, "table1_6db"), np.random.default_rng(1).normal(size=(120, 2)) @ [1, 1j]
    decoders, plane = [code.decoder(), code.decoder()], rs.Modulation(points=[0, 1, 1j, 2 + 2j])
    for decoder in decoders:
        decoder.add_symbols(y, 1.0, rs.Modulation("16qam"))
        if decoder is decoders[0]:
            decoder.decode(2)
        decoder.add_symbols(y[:1], 1.0, plane, 0)
    assert_equal(*(decoder.decode(2) for decoder in decoders))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_a_nan_is_found_anywhere_in_a_batch(dtype):
    llrs = np.ones((3, 70), dtype)
    llrs[2, 69] = np.nan
    with pytest.raises(rs.InputError, match="NaN at index 209"):
        rs.NrCode(40).decoder(frames=3).add(llrs)


def test_a_decoder_can_be_pickled_however_many_frames_its_code_has_decoded():
    code = rs.NrCode(64)
    llrs = 4.0 - 8.0 * code.encode(b"a", 160)
    for _ in range(40):
        decoder = code.decoder()
        decoder.add(llrs[:60])
        assert not decoder.decode().success
    copy = pickle.loads(pickle.dumps(decoder))
    assert not copy.decode().success
    copy.add(llrs[60:])
    assert copy.decode_bytes() == b"a"
