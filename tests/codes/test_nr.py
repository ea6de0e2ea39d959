"""The 5G code against Sionna 2.2.0, which was run apart from this project."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from codes.support import nr_recipe
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raptorsim as rs
from raptorsim.codes.crc import with_crc

PEER = json.loads((Path(__file__).parents[1] / "data" / "nr_digests.json").read_text())
MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}


def message(k):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"%d" % k).digest(k), np.uint8))[:k]


def test_every_lifting_size_and_redundancy_version_gives_the_peers_bits():
    for base_graph, k, lifting, q, count, digest in PEER["cases"]:
        code = rs.NrCode(k, base_graph)
        bits = np.array([code.transmission(message(k), count, rv, MODULATIONS[q]) for rv in range(4)])
        assert (code.lifting, hashlib.sha256(bits.tobytes()).hexdigest()[:12]) == (lifting, digest), (base_graph, k)
    assert len({lifting for _, _, lifting, *_ in PEER["cases"]}) == 51


@pytest.mark.parametrize("crc", [16, 24])
def test_the_crc_is_the_peers(crc):
    assert "".join(map(str, with_crc(message(200)[None].astype(np.uint64), crc)[0, 200:])) == PEER["crcs"][str(crc)]


# Its LDPC5GDecoder with 20 flooding iterations of the sum-product rule, after its APP demapper.
@pytest.mark.parametrize(
    ("k", "bits", "q", "esn0_db", "frames", "errors"),
    [(256, 512, 4, 7.0, 6000, 347), (400, 1600, 2, -2.0, 3000, 38), (704, 882, 6, 16.6, 3000, 338)],
)
def test_the_fer_is_the_peers(k, bits, q, esn0_db, frames, errors):
    options = {"modulation": MODULATIONS[q], "schedule": "flooding", "iterations": 20, "errors": 0}
    (point,) = rs.ber(code="nr", k=k, rate=k / bits, snr=esn0_db, frames=frames, **options)
    table = [[errors, frames - errors], [point.frame_errors, frames - point.frame_errors]]
    assert stats.fisher_exact(table).pvalue > 1e-3


@given(st.integers(32, 500), st.floats(0.1, 0.95), st.sampled_from(list(MODULATIONS)))
def test_a_simulation_sends_the_standards_bits(k, rate, q):
    recipe, count = nr_recipe("nr", k, MODULATIONS[q], rate), q * -(-round(k / rate) // q)
    code = recipe.build(1)
    standard = code.bits_at(code.transmission_positions(count, 0, MODULATIONS[q]))
    assert np.array_equal(recipe.order(code, 1, count, q), standard)


@pytest.mark.parametrize(
    ("k", "rate", "base_graph"),
    [(292, 0.9, 2), (293, 0.9, 1), (3824, 0.67, 2), (3824, 0.68, 1), (3825, 0.5, 1), (3830, 0.25, 2), (3824, None, 2)],
)
def test_the_base_graph_follows_the_standards_rule(k, rate, base_graph):
    assert nr_recipe("nr", k, "qpsk", rate).base_graph == base_graph


def test_rows_that_were_not_sent_cost_nothing():
    """The four core rows of base graph 1 have 76 blocks, and the fifth has 2 beside its parity bit."""
    (point,) = rs.ber(code="nr-bg1", k=22 * 8, rate=22 / 25, snr=-10, frames=1, iterations=1, modulation="bpsk")
    assert point.edge_updates == 8 * (76 + 2)


@pytest.mark.parametrize("frames", [None, 2])
def test_transmissions_that_fail_alone_decode_together(frames):
    code, qam, random = rs.NrCode(300), rs.Modulation("64qam"), np.random.default_rng(1)
    sent, decoder, outcomes = random.integers(0, 2, (frames, 300) if frames else 300), code.decoder(frames=frames), []
    for rv, count in ((0, 360), (2, 360), (3, 4200)):
        bits = code.transmission(sent, count, rv, qam)
        decoder.add_transmission(1 - 2.0 * bits + random.normal(0, 2**0.5, bits.shape), rv, "64qam")
        outcomes.append(decoder.decode())
    assert not np.any(outcomes[0].success) and np.all(outcomes[-1].success)
    assert np.array_equal(outcomes[-1].message, sent)


@pytest.mark.parametrize(("k", "esn0_db", "efficiency"), [(8448, 6, 0.932), (8448, 12, 0.977)])
def test_it_reaches_the_efficiency_of_an_independent_simulator(k, esn0_db, efficiency):
    (point,) = rs.simulate(code="nr", k=k, snr=esn0_db, frames=32, density_evolution=False)
    low, high = point.efficiency_ci
    assert efficiency < high and low < efficiency + 0.01 and point.failures == point.undetected == 0


def test_a_long_crc_on_a_short_message_takes_base_graph_1():
    assert rs.ber(code="nr", k=3844, crc=24, rate=0.5, snr=9, frames=1)[0].settings["base_graph"] == 1
    assert rs.NrCode(3844, crc=24).base_graph == 1


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"first_rate": 0.5, "rounds": "1280,1600,2048"}, "round 1 cuts the interleaved block of 2048 bits"),
        ({"first_rate": 0.8, "rounds": "1280,1600,2048"}, None),
        ({"first_rate": 0.5}, "inside the interleaved block"),
        ({"first_rate": 0.8}, None),
        ({"crc": 24}, "CRC has 16 bits"),
        ({"first_rate": 0.8, "code": "nr-bg2"}, "takes base graph 1"),
        ({"first_rate": 0.99}, "up to 0.95"),
    ],
)
def test_settings_that_do_not_fit_together_get_a_note(options, note, caplog):
    caplog.set_level("INFO", "raptorsim")
    rs.simulate(**{"code": "nr", "k": 1024, "crc": 16, "snr": 12, "frames": 1, "density_evolution": False, **options})
    notes = [text for text in caplog.messages if "compiling" not in text]
    assert len(notes) == bool(note) and all(note in text for text in notes)
