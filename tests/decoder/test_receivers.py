"""Row orders, min-sum in few bits and cold starts against plain loops, and circulants against frames side by side."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import received, sweep

import raptorsim as rs
from raptorsim.decoder import layout
from raptorsim.decoder.trace import fixed_point_trace
from raptorsim.model.receiver import STEPS
from raptorsim.native.vector import WIDTH
from raptorsim.simulation import transmitter
from raptorsim.simulation.trial import forget_codes

RANDOM = rs.LdpcCode(rs.RaptorCode(100, "table1_6db", precode=(3, 6)).precode_matrix())


def circulant(size):
    random = np.random.default_rng(size)
    blocks = [[(column, random.integers(size)) for column in range(8) if (column + row) % 3] for row in range(4)]
    rows = [[column * size + (i + shift) % size for column, shift in row] for row in blocks for i in range(size)]
    return rs.LdpcCode(rs.ParityCheckMatrix.from_rows(8 * size, rows))


def rows_of(code, count):
    """The rows of the checks, and those of the outputs with the position of each."""
    bits = code.bits_at(np.arange(count))
    outputs = code.rows_of(bits[bits >= code.n])
    checks = [(row, None) for row in np.split(code.checks.indices, code.checks.indptr[1:-1])]
    return checks, list(
        zip(np.split(outputs.indices, outputs.indptr[1:-1]), np.flatnonzero(bits >= code.n), strict=False)
    )


def saturated(number):
    return max(-128, min(127, number))


def integer_min_sum(code, llrs, bits, scale, offset, row_order=None, schedule="layered"):
    """The loop of docs/decoder.md. Yields the beliefs after each iteration."""
    largest, step = 2 ** (bits - 1) - 1, STEPS[bits]
    channel = np.clip(np.rint(llrs.astype(np.float32) / step), -largest, largest).astype(int)
    checks, outputs = rows_of(code, len(llrs))
    rows = {None: outputs + checks, "forward": checks + outputs, "reverse": (checks + outputs)[::-1]}[row_order]
    beliefs = np.bincount(code.bits_at(np.arange(len(llrs))), channel, code.n)[: code.n].astype(int).tolist()
    messages = [[0] * len(columns) for columns, _ in rows]
    while True:
        source = beliefs[:] if schedule == "flooding" else beliefs
        for (columns, position), held in zip(rows, messages, strict=True):
            heard = [saturated(source[column] - old) for column, old in zip(columns, held, strict=True)]
            heard.append(largest if position is None else int(channel[position]))
            for edge, column in enumerate(columns):
                others = heard[:edge] + heard[edge + 1 :]
                size = min(largest, *map(abs, others))
                if len(columns) > 1:
                    size = max(0, ((size * round(256 * scale) + 128) >> 8) - round(offset / step))
                new = (-1) ** sum(other < 0 for other in others) * size
                change = saturated(beliefs[column] + saturated(new - held[edge])) - beliefs[column]
                beliefs[column], held[edge] = beliefs[column] + change, held[edge] + change
        yield beliefs


@pytest.mark.parametrize(
    ("code", "count", "frames", "options"),
    [
        (rs.NrCode(600), 1300, None, {"bits": 8, "scale": 1, "offset": 0.4}),
        (rs.NrCode(600), 1300, None, {"bits": 5, "scale": 0.8, "offset": 0, "row_order": "reverse"}),
        (circulant(67), 536, None, {"bits": 6, "scale": 0.9, "offset": 0.25, "row_order": "forward"}),
        (circulant(67), 536, None, {"bits": 8, "scale": 1, "offset": 0, "schedule": "flooding"}),
        (RANDOM, 200, 2, {"bits": 4, "scale": 0.75, "offset": 0}),
        (rs.NrCode(70), 200, 2, {"bits": 7, "scale": 1, "offset": 0.5, "row_order": "reverse"}),
    ],
)
def test_few_bits_equal_a_plain_integer_loop(code, count, frames, options):
    random = np.random.default_rng(1)
    # Too loud for their noise, so that they saturate and do not converge.
    llrs = 3 * received(code.encode(random.integers(0, 2, code.k), count), -4, random, "bpsk")
    for iterations, expected in zip(range(1, 5), integer_min_sum(code, llrs, **options), strict=False):
        decoder = code.decoder(frames=frames, rule="min-sum", **options)
        decoder.add([llrs] * frames if frames else llrs)
        result = decoder.decode(iterations)
        assert np.all(result.llrs == STEPS[options["bits"]] * np.take(expected, code.message_columns))
    if frames:
        trace = fixed_point_trace(
            code, code.bits_at(np.arange(count)), llrs[None], rs.Receiver(4, rule="min-sum", **options)
        )
        assert trace["beliefs"][0, 3].tolist() == expected


@pytest.mark.parametrize("row_order", ["forward", "reverse"])
@pytest.mark.parametrize(
    ("code", "count", "frames"), [(rs.NrCode(600), 1300, None), (rs.NrCode(70), 200, 2), (RANDOM, 200, None)]
)
def test_a_row_order_is_that_of_a_plain_loop(code, count, frames, row_order):
    llrs = received(np.zeros(count, int), -3, np.random.default_rng(1), "bpsk")
    checks, outputs = rows_of(code, count)
    rows = (checks + outputs)[:: 1 if row_order == "forward" else -1]
    indptr, indices = np.cumsum([0] + [len(row) for row, _ in rows]), np.concatenate([row for row, _ in rows])
    factors = np.array([np.inf if position is None else llrs[position] for _, position in rows])
    beliefs, messages = np.bincount(code.bits_at(np.arange(count)), llrs)[: code.n], np.zeros(len(indices))
    for _ in range(3):
        sweep(indptr, indices, factors, messages, beliefs, beliefs)
    decoder = code.decoder(frames=frames, receiver=rs.Receiver(iterations=3, row_order=row_order))
    decoder.add([llrs] * frames if frames else llrs)
    assert np.abs(decoder.decode().llrs - beliefs[code.message_columns]).max() < 0.02


@pytest.mark.parametrize(
    "options",
    [
        {"code": "nr", "k": 1900, "snr": 5, "first_rate": 0.6, "step": 0.05},
        {
            "code": "nr",
            "k": 600,
            "snr": 5,
            "crc": 16,
            "rounds": "1000,1200,1600",
            "row_order": "reverse",
            "cold_start": True,
        },
        {"code": "nr", "k": 1280, "snr": 5.5, "crc": 16, "rounds": 2560, "first_rate": 0.5, "demapping": "iterative"},
        {"matrix": circulant(50).matrix, "channel": "bec", "probability": 0.4, "step": 0.05},
    ],
)
def test_circulants_give_the_frames_that_lanes_give(options, monkeypatch):
    groups, points, batch = [], [], transmitter.Batch
    monkeypatch.setattr(transmitter, "Batch", lambda *a, **k: groups.append(a[0].layout.group) or batch(*a, **k))
    for affordable in (0, 100):
        monkeypatch.setitem(layout._AFFORDABLE, "exact", (affordable, 0))
        forget_codes()
        points += rs.simulate(**options, frames=20, workers=1, density_evolution=False)
    assert groups[0] < groups[-1] == WIDTH and points[0] == points[1]
    assert np.array_equal(points[0].curves.ber, points[1].curves.ber) and points[0].curves.ber.any()


@pytest.mark.parametrize("code", [rs.NrCode(1280), rs.RaptorCode(8448, "universal_k8448")])
def test_a_lone_frame_of_circulants_keeps_its_messages_and_leaves_none_to_the_next(code):
    message = np.random.default_rng(1).integers(0, 2, code.k)
    llrs, stop = received(code.encode(message, 3 * code.k), 6, np.random.default_rng(2)), 2 * code.k - 200

    def begun():
        decoder = code.decoder()
        decoder.add(llrs[:stop])
        return decoder

    first = begun().decode(3).llrs
    decoder = begun()
    assert np.array_equal(decoder.decode(3).llrs, first)
    assert decoder._engine._last.batch.frame_layout.layout.parity.is_circulant
    while not (result := decoder.decode(2)).success:
        decoder.add(llrs[stop : (stop := stop + 100)])
    assert np.array_equal(result.message, message) and not begun().decode(2).success


@pytest.mark.parametrize("options", [{}, {"row_order": "reverse", "demapping": "iterative"}])
def test_a_round_from_a_cold_start_is_a_first_round_of_as_many_bits(options):
    options |= {"code": "nr", "k": 200, "crc": 16, "snr": 6, "iterations": 5, "frames": 200, "workers": 1}
    # One cap for all, so that they draw the same noise.
    cold = rs.simulate(**options, rounds="240,460,2000", cold_start=True, density_evolution=False)[0]
    alone, warm = (rs.simulate(**options, rounds=r, density_evolution=False)[0] for r in ("460,2000", "240,460,2000"))
    assert cold.round_fer[0] == 1 and 0 < cold.curves.ber[1] == alone.curves.ber[0] != warm.curves.ber[1]


def test_one_frame_from_a_cold_start_forgets_its_messages():
    llrs = received(np.zeros(200, int), -4, np.random.default_rng(1), "bpsk")
    decoder = RANDOM.decoder(cold_start=True)
    decoder.add(llrs)
    assert np.array_equal(decoder.decode(2).llrs, decoder.decode(2).llrs)


def test_max_log_makes_min_sum_blind_to_a_misjudged_noise_and_the_exact_rule_is_not():
    options = {"code": "nr", "k": 200, "rate": 0.5, "snr": 6.5, "crc": 16, "errors": 0, "frames": 300, "workers": 1}

    def failures(**receiver):
        return [rs.ber(**options, **receiver, snr_error=error)[0].frame_errors for error in (0, -6)]

    true, misjudged = failures(rule="min-sum", demapper="max-log", scale=0.75)
    assert true > 20 and abs(true - misjudged) <= 0.15 * true
    true, misjudged = failures()
    assert misjudged > 3 * true


def test_min_sum_gains_by_iterative_demapping():
    options = {
        "code": "nr",
        "k": 500,
        "rate": 0.5,
        "snr": 6.4,
        "crc": 16,
        "errors": 0,
        "frames": 1500,
        "iterations": 20,
    }
    options |= {"rule": "min-sum", "offset": 0.3, "demapper": "max-log", "workers": 1}
    once, again = (rs.ber(**options, demapping=each)[0] for each in ("once", "iterative"))
    gained, lost = (len(np.setdiff1d(a.failed_frames, b.failed_frames)) for a, b in ((once, again), (again, once)))
    assert gained - lost > 3 * np.sqrt(gained + lost)


@pytest.mark.parametrize(
    "options",
    [{"bits": 8}, {"rule": "min-sum", "bits": 12}, {"row_order": "forward", "schedule": "flooding"}, {"cold_start": 1}],
)
def test_settings_that_do_not_fit_are_refused(options):
    with pytest.raises(rs.InputError, match="bits|row_order|cold_start"):
        rs.Receiver(**options)


@settings(max_examples=25)
@given(st.integers(40, 700), st.floats(1.1, 6), st.integers(0, 2000), st.sampled_from([None, "forward", "reverse"]))
def test_runs_are_right_for_any_lifting_and_any_stretch(k, length, start, row_order):
    llrs, results = np.random.default_rng(k).normal(1, 3, round(length * k)), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(layout._AFFORDABLE, "bytes", (0, np.inf))
        for frames in (None, 1):
            decoder = rs.NrCode(k, crc=16).decoder(frames=frames, rule="min-sum", bits=6, row_order=row_order)
            decoder.add([llrs] if frames else llrs, start)
            results.append(decoder.decode(2).llrs.ravel())
    assert np.array_equal(*results)
