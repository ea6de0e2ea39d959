"""5G's transport blocks against Sionna, which was run apart from this project, and in experiments."""

import csv
import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raptorsim as rs
from raptorsim.codes.nr.mcs import nr_transport_block_size, scheme, schemes
from raptorsim.codes.nr.segments import check_split
from raptorsim.codes.nr.transport_block import NrTransportBlock

PEER = json.loads((Path(__file__).parents[1] / "data" / "nr_transport_blocks.json").read_text())
QUICK = {"code": "nr", "iterations": 20, "workers": 1}


def message(size):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"%d" % size).digest(size), np.uint8))[:size]


def digest(content):
    return hashlib.sha256(content).hexdigest()[:12]


def test_the_bits_are_the_peers():
    for size, table, mcs, count, rnti, cell, *expected in PEER["blocks"]:
        block = NrTransportBlock(size, mcs=mcs, mcs_table=table, rnti=rnti, cell=cell)
        bits = block.encode(message(size), count)
        assert [block.blocks, block.base_graph, block.lifting, digest(bits.tobytes())] == expected, size
    assert {(row[6] > 1, row[7]) for row in PEER["blocks"]} == {(False, 1), (False, 2), (True, 1), (True, 2)}


@pytest.mark.parametrize(
    ("size", "rate", "modulation", "rnti", "cell", "count", "expected"),
    [
        (20496, 616, "64qam", 1, 1, 34164, "56e161e9594d1d7d"),
        (30216, 797, "256qam", 17921, 501, 38856, "b9db13a15e024e6e"),
        (1128, 378, "16qam", 4660, 77, 3052, "ccbdb5170c2bcfb6"),
    ],
)
def test_the_bits_are_those_of_sionna_1(size, rate, modulation, rnti, cell, count, expected):
    bits = NrTransportBlock(size, rate / 1024, modulation, rnti, cell).encode(np.arange(size) ** 2 % 7 % 2, count)
    assert hashlib.sha256(np.packbits(bits)).hexdigest().startswith(expected)


@pytest.mark.parametrize(
    ("size", "rate", "modulation", "count", "rv", "layers", "limit", "expected"),
    [
        (20496, 616, "64qam", 34176, 0, 2, None, "b1d6e087f8787337"),
        (20496, 616, "64qam", 34164, 2, 1, 14000, "9bbf47b303f871ea"),
        (30216, 797, "256qam", 38848, 3, 4, 12672, "04f6f7a3efd18b4f"),
    ],
)
def test_layers_and_a_limited_buffer_give_a_separate_implementations_bits(
    size, rate, modulation, count, rv, layers, limit, expected
):
    block = NrTransportBlock(size, rate / 1024, modulation, layers=layers, buffer_limit=limit)
    bits = block.encode(np.arange(size) ** 2 % 7 % 2, count, rv)
    assert hashlib.sha256(np.packbits(bits)).hexdigest().startswith(expected)


def test_an_experiment_has_its_layers_and_its_limit(tmp_path):
    block, options = NrTransportBlock(8456, mcs=20, layers=4, buffer_limit=6000), {"snr": 12, "frames": 2, **QUICK}
    (point,) = rs.simulate(k=8480, mcs=20, layers=4, buffer_limit=6000, out=tmp_path / "a.h5", **options)
    experiment = rs.load_results(tmp_path / "a.h5")[0].runs[0].experiment
    bits = experiment.code.order(experiment.code.build(1), 1, experiment.max_bits, 6)
    # Two blocks of 4264 bits at Z = 208 have 312 fillers each.
    assert point.settings["rounds"][0] == 24 * 639 and len(set(bits)) == 2 * (6000 - 312)
    assert rs.simulate(**options | {"code": block})[0].settings == point.settings


def test_table_3_is_the_peers():
    rows = [(mcs.bits_per_symbol, 1024 * mcs.rate) for mcs in schemes(3)]
    assert [rows[index] for index in (0, 5, 14, 15, 20, 21, -1)] == [
        *((2, 30), (2, 99), (2, 602), (4, 340), (4, 616), (6, 438), (6, 772))
    ]
    assert len(rows) == 29 and rows == sorted(rows)


def test_the_largest_transport_block_splits():
    size = nr_transport_block_size(27, 273, mcs_table=2, ofdm_symbols=14, layers=4)
    assert size == check_split("size", size, [948 / 1024]) == 1_277_992


def test_the_length_is_rounded_up():
    (point,) = rs.ber(k=56, mcs=28, snr=60, frames=16, **QUICK)
    assert (point.settings["max_bits"], point.fer) == (66, 0)


def test_a_study_can_sweep_the_number_of_rounds(tmp_path):
    run = 'command = "simulate"\ncode = "nr"\nmcs = 5\nk = 256\nsnr = 0\nframes = 2\nrounds = [[2], [4]]'
    (tmp_path / "study.toml").write_text(f'out = "a.h5"\n[[run]]\n{run}')
    rs.run(tmp_path / "study.toml", workers=1)
    assert [len(point.settings["rounds"]) for point in rs.load_results(tmp_path / "a.h5")] == [2, 4]


def test_the_sizes_are_the_peers():
    for allocation, expected in PEER["sizes"].items():
        table, symbols, dmrs, overhead = map(int, allocation.split(","))
        options = {"mcs_table": table, "ofdm_symbols": symbols, "dmrs": dmrs, "overhead": overhead}
        indices = range(len(schemes(table)))
        sizes = [
            nr_transport_block_size(mcs, prbs, **options) for mcs in indices for prbs in range(1, 276, 2 + mcs % 3)
        ]
        assert digest(json.dumps(sizes).encode()) == expected, allocation


def test_the_tables_are_the_standards(public_codes):
    rows = list(csv.reader((public_codes / "nr_mcs_pdsch.csv").read_text().splitlines()))[1:]
    own = [[mcs.table, mcs.index, mcs.bits_per_symbol, 1024 * mcs.rate] for mcs in schemes(1) + schemes(2)]
    assert own == [list(map(float, row)) for row in rows]


def test_the_block_error_rates_are_sionnas(public_codes):
    table = json.loads((public_codes / "sionna_PDSCH_table1.json").read_text())["category"]["1"]["index"]["1"]["MCS"]
    receiver, frames, scores = {"schedule": "flooding", "errors": 0, **QUICK}, 160, []
    for mcs, curve in table.items():
        for snr, fer in zip(curve["SNR_db"], curve["CBS"]["500"]["BLER"], strict=True):
            if 0.05 < fer < 0.95:
                (point,) = rs.ber(k=500, mcs=int(mcs), snr=snr, frames=frames, **receiver)
                # Its points end at 500 errors or 3000 frames.
                scores.append((point.fer - fer) ** 2 / (fer * (1 - fer) * (1 / frames + max(fer / 500, 1 / 3000))))
    assert len(scores) > 15 and stats.chi2.sf(sum(scores), len(scores)) > 1e-3


@given(st.integers(0, 27), st.integers(1, 2), st.integers(1, 275), st.integers(2, 14))
def test_every_size_of_the_standard_splits(mcs, table, prbs, symbols):
    size = nr_transport_block_size(mcs, prbs, mcs_table=table, ofdm_symbols=symbols)
    assert check_split("size", size, [scheme(mcs, table).rate]) == size


@pytest.mark.parametrize(
    ("k", "mcs", "nearest"), [(9501, 13, (9500, 9502)), (3844, 13, (3840, 3849)), (9500, "best", (9498, 9504))]
)
def test_a_length_that_does_not_split_gets_the_nearest(k, mcs, nearest):
    with pytest.raises(rs.InputError, match="nearest sizes are {} and {}".format(*nearest)):
        rs.ber(k=k, mcs=mcs, snr=0, **QUICK)


@pytest.mark.parametrize("frames", [None, 2])
def test_versions_that_fail_alone_decode_together(frames):
    block, random = NrTransportBlock(3848, 0.25, "16qam", rnti=77), np.random.default_rng(1)
    sent = random.integers(0, 2, (frames, block.size) if frames else block.size)
    decoder, outcomes = block.decoder(frames=frames), []
    for rv, count in ((0, 4404), (2, 4404), (3, 24000)):
        bits = block.encode(sent, count, rv)
        decoder.add_transmission(1 - 2.0 * bits + random.normal(0, 2**0.5, bits.shape), rv)
        outcomes.append(decoder.decode(30))
    assert block.blocks == 2 and not np.any(outcomes[0].success) and np.all(outcomes[-1].success)
    assert np.array_equal(outcomes[-1].message, sent)


def test_good_blocks_of_two_messages_are_no_transport_block():
    block = NrTransportBlock(3848, 0.25, "qpsk")
    first, second = (block.encode(own, 16000) for own in (message(3848), 1 - message(3848)))
    for bits, success in ((first, True), (np.append(first[:8000], second[8000:]), False)):
        decoder = block.decoder()
        decoder.add_transmission(4 - 8.0 * bits)
        assert decoder.decode().success == success


@pytest.mark.parametrize(("k", "mcs", "rounds"), [(400, 20, None), (3872, 3, "15000,16002,17000,18000,19000")])
def test_harq_sends_the_versions_0_2_3_1(k, mcs, rounds):
    (point,) = rs.simulate(k=k, mcs=mcs, snr=30, frames=1, rounds=rounds, **QUICK)
    experiment, block = point.runs[0].experiment, NrTransportBlock(point.message_bits, mcs=mcs)
    sizes, code = np.diff([0, *point.settings["rounds"]]), experiment.code.build(1)
    stream = code.encode(message(block.size), code.length)
    by_number = dict(zip(code.bits_at(np.arange(code.length)), stream, strict=True))
    sent = [by_number[bit] for bit in experiment.code.order(code, 1, sizes.sum(), block.bits_per_symbol)]
    versions = zip(sizes, (0, 2, 3, 1, 0), strict=False)
    expected = [block.encode(message(block.size), size, rv) ^ block.scrambler(size) for size, rv in versions]
    assert np.array_equal(sent, np.concatenate(expected)) and (rounds or list(sizes) == [726] * 4)


def test_a_transport_block_fails_when_any_of_its_blocks_does():
    options = {"snr": -3.15, "errors": 0, "modulation": "qpsk", **QUICK}
    (whole,) = rs.ber(k=3872, mcs=3, frames=320, **options)
    (block,) = rs.ber(k=1960, symbols=whole.settings["max_bits"] // 4, frames=640, **options)
    # Two successive frames of the one block stand for a transport block.
    pairs = len(set(block.failed_frames // 2))
    table = [[errors, 320 - errors] for errors in (whole.frame_errors, pairs)]
    assert 50 < pairs < 270 and stats.fisher_exact(table).pvalue > 1e-3


@pytest.mark.parametrize(("command", "snr"), [(rs.simulate, -2), (rs.ber, 6)])
def test_the_best_mcs_is_as_good_as_any(command, snr):
    options = {
        "k": 200,
        "snr": snr,
        "frames": 256,
        "mcs_table": 2,
        **QUICK,
        **({"errors": 0} if command is rs.ber else {}),
    }
    (best,) = command(mcs="best", **options)
    fixed = [command(mcs=mcs, **options)[0] for mcs in range(28 if command is rs.simulate else 12)]
    assert best.throughput == fixed[best.mcs].throughput
    assert best.throughput_ci[1] > max(point.throughput_ci[0] for point in fixed)


def test_the_best_mcs_is_chosen_on_other_frames_and_only_once(tmp_path, monkeypatch):
    from raptorsim.campaign.campaign import Campaign

    seeds, run, out = [], Campaign.run, tmp_path / "best.h5"
    monkeypatch.setattr(
        Campaign, "run", lambda self, one, *a, **b: seeds.append(one.seeds.seed) or run(self, one, *a, **b)
    )
    points = rs.simulate(k=200, mcs="best", snr=[0, 30], frames=16, out=out, **QUICK)
    assert seeds and 1 not in seeds and points[1].mcs == 28 and rs.load_results(out) == points
    seeds.clear()
    more = rs.simulate(k=200, mcs="best", snr=[0, 30], frames=32, out=out, **QUICK)
    assert not seeds and [(point.mcs, point.frames) for point in more] == [(point.mcs, 32) for point in points]


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        (rs.ber, {"mcs": 5, "rate": 0.5}, "rate is set by mcs"),
        (rs.ber, {"mcs": 5, "modulation": "64qam"}, "is sent on qpsk"),
        (rs.ber, {"mcs": 5, "crc": 24}, "16-bit CRC"),
        (rs.ber, {"mcs": 28, "mcs_table": 2}, "from 0 to 27"),
        (rs.ber, {"mcs_table": 2, "rate": 0.5}, "applies with --mcs"),
        (rs.ber, {"mcs": "best", "symbols": 500}, "does not go with"),
        (rs.ber, {"mcs": 5, "code": "nr-bg1"}, "--code nr"),
        (rs.ber, {"layers": 2, "rate": 0.5}, "layers applies with --mcs"),
        (rs.ber, {"mcs": 5, "layers": 5}, "from 1 to 4"),
        (rs.ber, {"mcs": 5, "layers": 2, "symbols": 301}, "2 layers of qpsk has a multiple of 4 bits"),
        (rs.ber, {"mcs": 5, "buffer_limit": 200}, "leaves 148 bits for a code block of 200"),
        (rs.simulate, {"mcs": 5, "rounds": "2,4"}, "cannot carry k = 200"),
        (rs.simulate, {"code": None, "dist": "table1_6db", "rounds": [4]}, "cannot carry k = 200"),
        (rs.simulate, {"mcs": "best", "rounds": "600,1200"}, "only their number"),
        (rs.simulate, {"mcs": 5, "max_bits": 999}, "does not apply with rounds"),
        (rs.simulate, {"mcs": 5, "code": None, "dist": "table1_6db"}, "applies to the 5G code"),
    ],
)
def test_options_that_do_not_go_with_an_mcs(command, options, cause):
    with pytest.raises(rs.InputError, match=re.escape(cause)):
        command(**{**QUICK, "k": 200, "snr": 5, **options})
