"""A user's own channel, decoder and code."""

import math
import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import raptorsim as rs
from raptorsim.arguments.own_part import OwnPart
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link

HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
SHORT = {"code": "nr", "k": 200, "rate": 0.5, "errors": 0}


def gaussian(count, variance, random):
    return random.normal(0, math.sqrt(variance / 2), (count, 2)) @ [1, 1j]


@dataclass(frozen=True)
class Rayleigh(rs.Channel):
    power: float = 1.0

    def transmit(self, x, n0, random):
        gain = gaussian(len(x), self.power, random)
        return gain * x + gaussian(len(x), n0, random), gain


class awgn(rs.Channel):  # named like ours, and no dataclass
    ergodic = True

    def __init__(self, loss):
        self.loss = loss

    def transmit(self, x, n0, random):
        return x + gaussian(len(x), self.loss * n0, random), 1, self.loss * n0


@pytest.mark.parametrize("demapping", ["once", "iterative"])
def test_an_own_rayleigh_channel_gives_the_fer_of_ours(demapping):
    options = SHORT | {"snr": 9, "frames": 1500, "demapping": demapping}
    theirs, ours = (rs.ber(channel=channel, **options)[0].fer for channel in (Rayleigh(), "rayleigh"))
    assert 0.05 < ours < 0.6 and abs(theirs - ours) < 4 * math.sqrt(2 * ours * (1 - ours) / 1500)


@pytest.mark.parametrize("name", ["bpsk", "16qam", "8psk"])
def test_the_estimated_capacity_is_that_of_the_known_channel(name):
    modulation = rs.Modulation(name)
    for own, true in [(Rayleigh(), modulation.capacity(5, "rayleigh")), (awgn(10), modulation.capacity(-5))]:
        channel = load_channel(own)
        estimate, low, high = channel.capacity_estimate(Link(modulation, channel, 5))
        assert abs(estimate - true) < high - low < 0.05  # four standard errors or more


def test_a_misjudged_noise_costs_the_estimate_nothing():
    class Quiet(rs.Channel):
        def transmit(self, x, n0, random):
            return x + gaussian(len(x), 4 * n0, random)

    link = Link(qam := rs.Modulation(), load_channel(Quiet()), 10 + 10 * math.log10(4))
    assert link.informations[0] == pytest.approx(qam.capacity(10), abs=0.02)


def test_the_capacity_is_estimated_on_frames_as_long_as_the_runs():
    class Swaying(rs.Channel):
        ergodic = True

        def transmit(self, x, n0, random):
            gain = 1 + 0.5 * np.sin(2 * np.pi * np.arange(len(x)) / 1000)
            return gain * x + gaussian(len(x), n0, random), gain

    (point,) = rs.simulate(code="nr", k=8448, snr=6, channel=Swaying(), frames=1, max_bits=20_000, step=0.2)
    assert abs(point.capacity - 2.111) < np.ptp(point.capacity_ci) < 0.03


def test_the_estimated_capacity_is_that_of_the_points_as_often_as_they_are_sent():
    points = rs.Modulation("16qam").points
    shares = np.exp(-(np.abs(points) ** 2))
    shaped, channel = rs.Modulation("16qam", probabilities=shares / shares.sum()), load_channel(awgn(1))
    estimate, low, high = channel.capacity_estimate(Link(shaped, channel, 6))
    assert abs(estimate - 2.2793) < high - low < 0.03


def test_counts_depend_on_neither_workers_nor_a_resume_and_replay_agrees(tmp_path):
    options = {"dist": "table1_6db", "k": 200, "snr": 9, "channel": Rayleigh()}
    whole = rs.simulate(frames=48, workers=1, **options)[0]
    rs.simulate(frames=21, out=tmp_path / "a.h5", workers=2, **options)
    assert rs.simulate(frames=48, out=tmp_path / "a.h5", workers=2, **options)[0] == whole
    frame = rs.replay(tmp_path / "a.h5", 30, channel=Rayleigh())
    assert frame.bits * whole.capacity / 4 / 200 - 1 == pytest.approx(whole.overheads[30])
    for other, cause in [(None, "needs your own channel Rayleigh"), (Rayleigh(2), "0 experiments match")]:
        with pytest.raises(rs.InputError, match=cause):
            rs.replay(tmp_path / "a.h5", 30, channel=other)


def test_the_file_opens_plots_and_merges_without_the_class(tmp_path, cli):
    for seed in (1, 2):
        options = {"dist": "table1_6db", "k": 200, "frames": 16, "seed": seed, "out": f"{seed}.h5"}
        ours, theirs = (rs.simulate(channel=one, density_evolution=False, **options)[0] for one in ("awgn", awgn(2)))
    assert theirs.efficiency_de is None and theirs.throughput < 0.85 * ours.throughput
    assert theirs.efficiency_ci[1] - theirs.efficiency_ci[0] < 0.25
    assert [point["frames"] for point in cli("merge 1.h5 2.h5 --out both.h5 --json")] == [32, 32]
    assert "awgn(loss=2)" in cli("show both.h5") and cli("plot both.h5 --out both.svg")
    assert cli("show 2.h5 --json")[1]["capacity"] == theirs.capacity


def test_a_fault_keeps_its_traceback_and_the_saved_points(tmp_path):
    class Faulty(rs.Channel):
        def transmit(self, x, n0, random):
            return x + gaussian(len(x), n0, random) * (1 // int(n0 > 0.2))

    with pytest.raises(ZeroDivisionError) as caught:
        rs.ber(channel=Faulty(), snr=[5, 9], frames=32, out=tmp_path / "a.h5", **SHORT)
    assert caught.traceback[-1].name == "transmit"
    assert [(point.esn0_db, point.frames) for point in rs.load_results(tmp_path / "a.h5")] == [(5, 32)]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda x: x[1:], "y has 99 values for 100 symbols"),
        (lambda x: None, "y must hold numbers"),
        (lambda x: x * np.nan, "y has a NaN"),
        (lambda x: (x, [1, 1]), "gain has 2 values"),
        (lambda x: (x, 1, 0), "n0 must be positive"),
        (lambda x: (x, 1, 1, 1), "not 4 values"),
    ],
)
def test_what_a_channel_returns_is_checked(answer, cause):
    class Odd(rs.Channel):
        def transmit(self, x, n0, random):
            return answer(x)

    with pytest.raises(rs.InputError, match=cause):
        rs.ber(channel=Odd(), snr=5, frames=1, **SHORT)


def flooding(h, llrs, iterations=5):
    """Sum-product in float64."""
    rows, columns = h.nonzero()
    edges = np.arange(len(rows))
    to_rows, to_columns = (sparse.csr_matrix((np.ones(len(edges)), (edges, ends))) for ends in (rows, columns))
    messages = np.zeros((len(llrs), len(edges)))
    for _ in range(iterations):
        tanh = np.tanh(((llrs + messages @ to_columns)[:, columns] - messages) / 2)
        logs, signs = np.log(np.abs(tanh).clip(1e-30, 1 - 1e-12)), tanh < 0
        odd = ((signs @ to_rows)[:, rows] - signs) % 2
        messages = (1 - 2 * odd) * 2 * np.arctanh(np.exp((logs @ to_rows)[:, rows] - logs).clip(0, 1 - 1e-12))
    return llrs + messages @ to_columns < 0


def test_an_own_decoder_meets_the_same_noise(tmp_path):
    matrix = rs.RaptorCode(120, "table1_6db", precode=(3, 6)).precode_matrix()
    options = {"matrix": matrix, "ebn0": 2.5, "frames": 300, "errors": 0, "out": tmp_path / "a.h5"}
    ours, theirs = rs.ber(schedule="flooding", iterations=5, **options)[0], rs.ber(decoder=flooding, **options)[0]
    assert ours.frame_errors > 30 and len({*ours.failed_frames} ^ {*theirs.failed_frames}) <= 3
    assert rs.load_results(tmp_path / "a.h5") == [ours, theirs]


@pytest.mark.parametrize("code", [{"code": "nr", "crc": 16, "rate": 0.15}, {"dist": "table1_6db", "rate": 0.4}])
def test_an_own_decoder_gets_every_code_with_its_unsent_and_repeated_bits(code):
    options = {"k": 100, "snr": 12, "frames": 20, **code}
    assert rs.ber(decoder=lambda h, llrs: flooding(h, llrs, 40), **options)[0].frame_errors == 0
    wrong = rs.ber(decoder=lambda h, llrs: np.eye(1, h.shape[1], dtype=int).repeat(len(llrs), 0), **options)[0]
    assert (wrong.frame_errors, wrong.undetected) == (20, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decoder": lambda h, llrs: llrs}, "only 0 and 1"),
        ({"decoder": lambda h, llrs: llrs[:, :4] < 0}, r"shape \(8, 7\)"),
        ({"decoder": flooding, "iterations": 5}, "iterations does not apply"),
        ({"decoder": "mine.py"}, "decoder must be a function"),
        ({"channel": Rayleigh}, "an instance of"),
    ],
)
def test_bad_parts_are_refused(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.ber(matrix=HAMMING, ebn0=2, frames=8, **options)


def test_objects_give_the_experiment_that_their_names_give():
    receiver, rest = {"iterations": 7, "rule": "min-sum", "offset": 0.4}, {"snr": 7, "frames": 16}
    for code, names, length in [
        (rs.NrCode(k=200, crc=16), {"code": "nr-bg2", "k": 200, "crc": 16}, {"rate": 0.5}),
        (rs.RaptorCode(200, "table1_6db", 3), {"dist": "table1_6db", "k": 200, "code_seed": 3}, {"symbols": 100}),
        (rs.LdpcCode(HAMMING), {"matrix": HAMMING}, {}),
    ]:
        values = {"code": code, "modulation": rs.Modulation("16qam"), "receiver": rs.Receiver(**receiver)}
        named = rs.ber(**names, modulation="16qam", **receiver, **length, **rest)[0]
        assert rs.ber(**values, **length, **rest)[0].experiment == named.experiment
    with pytest.raises(rs.InputError, match="k is settled by the code"):
        rs.ber(code=code, k=5, **rest)


def test_own_parts_travel_to_a_dask_worker_that_cannot_import_them():
    part = pickle.dumps(OwnPart.of("decoder", flooding)), pickle.dumps(load_channel(Rayleigh(4)))
    program = "import pickle, sys; d, c = map(pickle.loads, pickle.load(sys.stdin.buffer)); print(d.live.__doc__, c)"
    shown = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(part))
    assert shown.decode().strip() == "Sum-product in float64. Rayleigh(power=4)"


@pytest.mark.parametrize("holder", [lambda share: {"p": share}, lambda share: [1, [share]], lambda share: Rare(share)])
def test_a_setting_too_rare_for_the_probe_counts_in_any_container(holder):
    job = {"code": "nr", "k": 64, "rate": 0.5, "snr": 8, "frames": 16}
    keys = [rs.ber(**job, channel=Rare(holder(share)))[0].experiment for share in (0.0, 1e-6, 0.0)]
    assert keys[0] == keys[2] != keys[1]


@dataclass
class Rare(rs.Channel):
    settings: object

    def transmit(self, x, n0, random):
        return x + gaussian(len(x), n0, random)
