"""The iterative receiver against a plain float64 loop."""

import numpy as np
import pytest
from oracle import sweep

import raptorsim as rs
from raptorsim.decoder.kernels.arithmetic import UNIT
from raptorsim.results.store import load_runs

SNRS = {"bpsk": -2, "qpsk": 1, "16qam": 5, "64qam": 10, "256qam": 14, "1024qam": 18, "4096qam": 22}
RAPTOR, NR = rs.RaptorCode(120, "shokrollahi"), rs.NrCode(40)
LDPC = rs.LdpcCode(rs.RaptorCode(120, "table1_6db", precode=(3, 6)).precode_matrix())


def noisy(code, qam, esn0_db, count, frames=1):
    random, n0 = np.random.default_rng(1), 10 ** (-esn0_db / 10)
    messages = random.integers(0, 2, (frames, code.message_bits))
    x = qam.map(code.encode(messages, count).ravel()).reshape(frames, -1)
    gain = random.normal(0, 0.5**0.5, (*x.shape, 2)) @ [1, 1j]
    return messages, gain * x + random.normal(0, (n0 / 2) ** 0.5, (*x.shape, 2)) @ [1, 1j], n0, gain


def plain_flooding(code, qam, y, n0, gain, iterations, demapper="exact"):
    """Each distinct sent bit is a variable between its row and the symbols that carried it."""
    positions = np.arange(len(y) * qam.bits_per_symbol)
    numbers, row_of = np.unique(code.bits_at(positions), return_inverse=True)
    signs, rows, parity = 1 - 2.0 * code.scrambler_at(positions), code.rows_of(numbers), code.parity.rows
    beliefs, to_bits, from_parity = np.zeros(code.n), np.zeros(len(rows.indices)), np.zeros(len(parity.indices))
    extrinsic, llrs = np.zeros(len(numbers)), np.zeros(len(positions))
    for _ in range(iterations):
        priors = (extrinsic + np.bincount(row_of, llrs))[row_of] - llrs
        llrs = np.clip(signs * qam.demap(y, n0, gain, priors=signs * priors, demapper=demapper), -21.66, 21.66)
        source = beliefs.copy()
        products = np.multiply.reduceat(np.tanh((source[rows.indices] - to_bits) / 2), rows.indptr[:-1])
        extrinsic = 2 * np.arctanh(np.clip(products, -1 + 1e-15, 1 - 1e-15))
        sweep(*rows, np.bincount(row_of, llrs), to_bits, source, beliefs)
        sweep(*parity, np.full(len(parity.degrees), np.inf), from_parity, source, beliefs)
    return beliefs[code.message_columns]


@pytest.mark.parametrize("name", SNRS)
@pytest.mark.parametrize("code", [RAPTOR, NR, LDPC], ids=["raptor", "nr", "matrix"])
def test_the_kernel_follows_the_plain_loop(code, name):
    qam = rs.Modulation(name)
    _, y, n0, gain = noisy(code, qam, SNRS[name] - 5 * (code is NR), 240)
    expected = plain_flooding(code, qam, y[0], n0, gain[0], 4)
    alone, batch = code.decoder(schedule="flooding"), code.decoder(schedule="flooding", frames=1)
    alone.add_symbols(y[0], n0, qam, gain=gain[0])
    batch.add_symbols(y, n0, qam, gain=gain)
    for result in (alone.decode(4), batch.decode(4)):
        assert result.iterations == 4 and np.abs(result.llrs - expected).max() < 20 * UNIT
    assert np.abs(expected).max() > 200 * UNIT


def test_each_symbol_can_have_its_own_noise():
    qam, scales = rs.Modulation("16qam"), np.random.default_rng(2).uniform(0.5, 2, 60)
    _, y, n0, gain = noisy(NR, qam, 0, 240, frames=2)
    even, scaled = (NR.decoder(schedule="flooding", frames=2, snr_error=1) for _ in range(2))
    even.add_symbols(y, n0, qam, gain=gain)
    scaled.add_symbols(y * scales, n0 * scales**2, qam, gain=gain * scales)
    assert np.abs(even.decode(4).llrs - scaled.decode(4).llrs).max() < 20 * UNIT


@pytest.mark.parametrize("demapper", ["exact", "max-log"])
@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5, 12])
def test_the_kernel_follows_the_plain_loop_on_scattered_points(levels, demapper):
    points = rs.Modulation(points=np.random.default_rng(1).normal(0.3, 1, (1 << levels, 2)) @ [1, 1j])
    _, y, n0, gain = noisy(NR, points, 2.5 * levels - 5, 240)
    expected = plain_flooding(NR, points, y[0], n0, gain[0], 3, demapper)
    decoder = NR.decoder(schedule="flooding", frames=1, demapper=demapper)
    decoder.add_symbols(y, n0, points, gain=gain)
    assert np.abs(decoder.decode(3).llrs - expected).max() < 20 * UNIT < np.abs(expected).max() / 10


@pytest.mark.parametrize("code", [RAPTOR, NR], ids=["raptor", "nr"])
def test_the_fast_rule_stays_near_the_plain_loop(code):
    qam = rs.Modulation("16qam")
    _, y, n0, gain = noisy(code, qam, 5 - 5 * (code is NR), 240)
    expected = plain_flooding(code, qam, y[0], n0, gain[0], 4)
    decoder = code.decoder(schedule="flooding", rule="fast")
    decoder.add_symbols(y[0], n0, qam, gain=gain[0])
    assert np.std(decoder.decode(4).llrs - expected) < 0.05 * np.std(expected)


@pytest.mark.parametrize("frames", [None, 1])
def test_repeated_bits_reach_the_fixed_point_of_the_plain_loop(frames):
    """The kernel adds receptions as it goes, so only the end is the same."""
    qam = rs.Modulation("16qam")
    _, y, n0, gain = noisy(NR, qam, -17, 3 * NR.length // 4 * 4)
    decoder = NR.decoder(frames=frames)
    decoder.add_symbols(y if frames else y[0], n0, qam, gain=gain if frames else gain[0])
    expected = plain_flooding(NR, qam, y[0], n0, gain[0], 30)
    assert np.abs(decoder.decode().llrs - expected).max() < 20 * UNIT < np.abs(expected).max() / 20


@pytest.mark.parametrize("name", ["16qam", "4096qam"])
@pytest.mark.parametrize("n0", [1e-3, 1e-300])
def test_sure_symbols_that_contradict_the_code_give_no_nan(name, n0):
    qam, bits = rs.Modulation(name), NR.encode(np.ones(NR.k), 1200)
    for flipped in (0, np.random.default_rng(1).random(1200) < 0.4):
        decoder = NR.decoder()
        decoder.add_symbols(qam.map(bits ^ flipped), n0, qam)
        result = decoder.decode()
        # A NaN would turn into the most negative whole number.
        assert np.abs(result.llrs).max() < 1000 and (np.any(flipped) or result.message.all())


def test_llrs_and_symbols_of_two_modulations_share_one_decoder():
    message, decoder = np.arange(RAPTOR.k) % 2, RAPTOR.decoder()
    decoder.add(9 - 18.0 * RAPTOR.encode(message, 72))
    for start, qam in ((72, rs.Modulation("16qam")), (144, rs.Modulation("64qam"))):
        assert start == 144 or not decoder.decode().success
        decoder.add_symbols(-qam.map(RAPTOR.encode(message, 72, start)), 0.01, qam, start)
        decoder.add_symbols(qam.map(RAPTOR.encode(message, 72, start)), 0.01, qam, start)
    decoder.add(9 - 18.0 * RAPTOR.encode(message, 40, 216))
    result = decoder.decode()
    assert result.success and np.array_equal(result.message, message)


@pytest.mark.parametrize("code", [{"dist": "table1_4db", "k": 200}, {"code": "nr", "k": 64, "snr": -3, "crc": 16}])
def test_an_outcome_does_not_depend_on_the_other_lanes(code, tmp_path):
    out = tmp_path / "run.h5"
    (point,) = rs.simulate(**code, demapping="iterative", step=0.02, frames=48, density_evolution=False, out=out)
    limit = 4 * point.message_bits / point.capacity
    for frame in (5, 30, 47):
        alone = rs.replay(out, frame)
        assert alone.bits == pytest.approx(limit * (1 + point.overheads[frame]))
        assert len(alone.errors_by_iteration) == load_runs(out)[0].tally.records["iterations"][frame]


def test_the_trial_design_gains_from_iterating():
    """An independent implementation gives 0.904 by density evolution when demapping once, and 0.981 when iterating."""
    levels = ({1: 0.01, 2: 0.8, 3: 0.19}, {3: 0.06, 4: 0.46, 5: 0.05, 6: 0.15, 8: 0.1, 15: 0.18})
    design = rs.Distribution(levels, precode=rs.Precode.regular(3, 90), stream_version=2, demapping="iterative")
    options = {"snr": 4, "k": 4000, "frames": 16, "step": 0.01, "density_evolution": False}
    (iterative,), (once,) = rs.simulate(design, **options), rs.simulate(design, demapping="once", **options)
    assert once.efficiency_ci[1] < 0.92 < iterative.efficiency_ci[0] < 0.981
