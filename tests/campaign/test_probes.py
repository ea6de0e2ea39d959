"""Saved counts are those of a user's part only while it does the same."""

import array
import functools
import importlib
import linecache
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from campaign.test_own_parts import Rayleigh, flooding, gaussian
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.arguments.identity import as_known, identity_of, marks_of, marks_of_arrays
from raptorsim.report.series import labels_of, series_of
from raptorsim.simulation import probes

RUN = {"code": "nr", "k": 256, "rate": 0.5, "snr": 8, "frames": 64, "errors": 0, "iterations": 10, "out": "x.h5"}
SMALL = {"code": "nr", "k": 40, "rate": 0.5, "modulation": "qpsk", "snr": 3, "frames": 16, "errors": 0, "out": "x.h5"}
outside = {}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Gained(rs.Channel):
    """Only a probe can tell what its gain is."""

    def __init__(self, gain):
        self.gain = gain

    def transmit(self, x, n0, random):
        gain = self.gain(x, n0)
        return gain * x + gaussian(len(x), n0, random), gain


def gained(gain):
    return Gained(lambda x, n0: gain)


def in_a_field(store):
    def with_gain(gain):
        channel = Gained(lambda x, n0: np.array(channel.values).ravel()[0])
        channel.values = store([gain])
        return channel

    return with_gain


def in_pandas(kind):
    return in_a_field(lambda values: getattr(pytest.importorskip("pandas"), kind)(values))


def in_a_module_of_a_module(gain):
    Path("gain_params.py").write_text(f"GAIN = {gain}")
    Path("gain_model.py").write_text("import gain_params\ndef gain(x, n0): return gain_params.GAIN")
    model = importlib.import_module("gain_model")
    model.gain_params.GAIN = gain
    return Gained(model.gain)


def in_a_file(gain):
    np.save("gains.npy", [gain])
    return Gained(lambda x, n0: np.load(Path.cwd() / "gains.npy"))


def in_an_open_archive(gain):
    np.savez("gains.npz", gain=[gain])
    channel = Gained(lambda x, n0: channel.archive["gain"])
    channel.archive = np.load("gains.npz")
    return channel


def in_a_dict_that_counts_calls(gain):
    def counted(x, n0):
        outside.update(calls=outside.get("calls", 0) + 1)
        return outside["gain"]

    outside["gain"] = gain
    return Gained(counted)


def in_a_functions_attribute(gain):
    in_a_functions_attribute.gain = gain
    return Gained(lambda x, n0: in_a_functions_attribute.gain)


PLACES = {
    "series": in_pandas("Series"),
    "frame": in_pandas("DataFrame"),
    "array": in_a_field(lambda values: array.array("d", values)),
    "module": in_a_module_of_a_module,
    "file": in_a_file,
    "archive": in_an_open_archive,
    "counter": in_a_dict_that_counts_calls,
    "attribute": in_a_functions_attribute,
    "only at its noise": lambda gain: Gained(lambda x, n0: gain if 0.15 < n0 < 0.16 else 1),
    "only at its length": lambda gain: Gained(lambda x, n0: np.full(128, gain)),
}


@pytest.mark.parametrize("with_gain", PLACES.values(), ids=PLACES)
def test_a_changed_channel_gets_no_saved_counts_and_the_same_one_does(with_gain, monkeypatch, caplog):
    monkeypatch.syspath_prepend(Path.cwd())
    strong, weak = (rs.ber(channel=with_gain(gain), **RUN)[0] for gain in (1.0, 0.3))
    assert (strong.fer, weak.fer) == (0, 1) and "reused" not in caplog.text
    assert rs.ber(channel=with_gain(1.0), **RUN)[0].experiment == strong.experiment
    assert "x.h5 has 64 frames of your channel Gained(), which are reused" in caplog.text


def test_the_same_object_gets_a_new_capacity_once_it_acts_otherwise():
    channel, capacities = in_a_dict_that_counts_calls(1), []
    for outside["gain"] in (1, 0.5):
        (point,) = rs.simulate(code="nr", k=40, modulation="qpsk", snr=6, rounds=[200], frames=1, channel=channel)
        capacities.append(point.capacity)
    assert capacities == pytest.approx([rs.Modulation("qpsk").capacity(db) for db in (6, 0)], abs=0.03)


def test_curves_of_a_changed_channel_stay_apart_and_each_is_whole():
    for gain, snr in ((1, [2, 3]), (0.5, [4, 5])):
        rs.ber(channel=gained(gain), **SMALL | {"snr": snr})
    series = series_of(rs.load_results("x.h5"), ["esn0_db"])
    assert [[point.esn0_db for point in curve] for curve in series] == [[2, 3], [4, 5]]
    assert len(set(labels_of(series, ["esn0_db"]))) == 2


def test_a_search_for_a_target_uses_only_the_points_of_its_own_channel(caplog):
    options = SMALL | {"snr": None, "frames": 2000, "errors": 100, "target_fer": 0.3, "precision": 0.5}
    full, half, again = (rs.ber(channel=gained(gain), **options)[0] for gain in (1, 0.5, 1))
    assert half.required_esn0_db - full.required_esn0_db == pytest.approx(6, abs=1)
    assert again.required_esn0_db == full.required_esn0_db and caplog.text.count("reused") == 1


def test_a_cpu_that_rounds_otherwise_resumes_merges_and_replays():
    def probe(gain):
        return rs.ber(channel=gained(gain), **SMALL | {"frames": 1, "out": None})[0].settings["point_probe"]

    low, high = 1.0, 1.0001
    while high - low > 1e-7:  # two gains as near as two float32, between which a mark changes
        low, high = (middle, high) if probe(middle := (low + high) / 2) == probe(1.0) else (low, middle)
    assert probe(low) != probe(high)
    first = rs.ber(channel=gained(low), **SMALL)[0]
    assert rs.ber(channel=gained(high), **SMALL)[0].experiment == first.experiment
    assert rs.replay("x.h5", 0, channel=gained(high)).experiment == first.experiment
    rs.ber(channel=gained(high), seed=2, **SMALL | {"out": "y.h5"})
    assert [point.frames for point in rs.merge(["x.h5", "y.h5"], "z.h5")] == [32]
    assert [point.frames for point in rs.merge("y.h5", "x.h5")] == [32]


@given(st.integers(0, 2**32), st.integers(2, 3000), st.floats(-20, 20))
def test_marks_survive_float32_and_show_a_change_of_a_hundredth_of_a_db(seed, count, exponent):
    values = np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j] * 10**exponent
    known = [marks_of(values)]
    assert as_known([marks_of(values.astype(np.complex64))], known) == (known[0],)
    louder = marks_of(values * 1.001)
    assert as_known([louder], known) == (louder,) != (known[0],)


def clipped(limit):
    def decorator(decode):
        @functools.wraps(decode)
        def wrapper(h, llrs):
            return decode(h, llrs.clip(-limit, limit))

        return wrapper

    return decorator


def test_decoders_are_told_apart_even_where_the_run_has_no_errors():
    decoders = [clipped(limit)(flooding) for limit in (3, 2.5)] + [functools.partial(flooding, iterations=5)]
    decoders += [(lambda h, llrs, count=count: flooding(h, llrs, count)) for count in (20, 21)]
    points = [rs.ber(decoder=decoder, **SMALL | {"snr": 20})[0] for decoder in decoders]
    assert len({point.experiment for point in points}) == len(rs.load_results("x.h5")) == 5
    assert rs.ber(decoder=clipped(3)(flooding), **SMALL | {"snr": 20})[0].experiment == points[0].experiment


def min_sum(h, llrs):
    """In float32, and chaotic where it fails."""
    rounded = llrs * (1 + outside["rounding"] * np.cos(np.arange(llrs.shape[1])))
    beliefs, messages = rounded.astype(np.float32), {}
    for row in list(range(h.shape[0])) * outside["iterations"]:
        columns = h.indices[h.indptr[row] : h.indptr[row + 1]]
        others = beliefs[:, columns] - messages.get(row, 0)
        least, signs = np.sort(abs(others))[:, :2], np.where(others < 0, np.float32(-1), np.float32(1))
        sizes = np.where(abs(others) == least[:, :1], least[:, 1:], least[:, :1]).clip(0, 30)
        messages[row] = sizes * signs * signs.prod(axis=1, keepdims=True)
        beliefs[:, columns] = others + messages[row]
    return beliefs < 0


def test_a_chaotic_decoder_differs_after_one_more_iteration_but_not_on_another_cpu(monkeypatch):
    matrix = rs.RaptorCode(32, "table1_6db", precode=(3, 6)).precode_matrix()

    def run(**state):
        outside.update(state)
        return rs.ber(matrix=matrix, decoder=min_sum, ebn0=1, frames=16, out="x.h5")[0]

    first = run(iterations=60, rounding=0)
    assert "@" in first.settings["probe"]
    assert run(iterations=61, rounding=0).experiment != first.experiment
    monkeypatch.setattr(probes, "get_host_cpu_name", lambda: "another")
    assert run(iterations=60, rounding=1e-7).experiment == first.experiment


def test_runs_of_an_own_decoder_pool_over_seeds():
    for seed in (1, 2):
        rs.ber(decoder=flooding, seed=seed, code_seed=seed, **SMALL)
    assert [point.frames for point in rs.merge("x.h5", "y.h5")] == [32]


SCRIPT = """
import numpy as np
from dataclasses import dataclass
@dataclass
class Own:
    share: float
    gains: object
    level = 3
    def transmit(self, x):
        return x + 0.1
part = Own(1e-9, np.arange(20000.0))
"""


def known_as(script, monkeypatch):
    """As a notebook runs a cell."""
    monkeypatch.setitem(linecache.cache, "<cell>", (len(script), None, script.splitlines(True), "<cell>"))
    exec(compile(script, "<cell>", "exec"), vars(cell := types.ModuleType("__main__")))
    return identity_of(cell.part), marks_of_arrays(cell.part)


@pytest.mark.parametrize(
    "edit",
    [("1e-9", "2e-9"), ("= 3", "= 4"), ("+ 0.1", "- 0.1"), ("Own", "Other"), ("0.0))", "0.0)); part.gains[9000] = 0")],
)
def test_the_name_source_and_fields_count_where_a_probe_might_miss_them(edit, monkeypatch):
    assert known_as(SCRIPT.replace(*edit), monkeypatch) != known_as(SCRIPT, monkeypatch)


def test_comments_the_last_digit_and_the_process_do_not_count(monkeypatch):
    edited = SCRIPT.replace("    level", "    # a remark\n    level").replace("1e-9", "1e-9 * (1 + 2**-52)")
    assert known_as(edited, monkeypatch) == (own := known_as(SCRIPT, monkeypatch))
    Path("own.py").write_text(f"{SCRIPT}from raptorsim.arguments.identity import identity_of\nprint(identity_of(part))")
    assert subprocess.check_output([sys.executable, "own.py"], text=True).strip() == str(own[0])


def test_runs_of_own_parts_from_before_probes_open_and_replay_but_do_not_go_on(caplog):
    shutil.copy(Path(__file__).parents[1] / "data" / "own_parts_v3.h5", "x.h5")
    old = rs.load_results("x.h5")
    assert [(point.experiment, point.frames) for point in old] == [
        ("ea72bb9c335c9dfb", 16),
        ("bae54beaf9863d03", 16),
        ("ffd001ff0cf533d7", 16),
    ]
    assert rs.replay("x.h5", 3, channel=Rayleigh(2.0)).experiment == old[1].experiment and not caplog.text
    new = rs.ber(channel=Rayleigh(2.0), **SMALL)[0]
    assert "it starts anew" in caplog.text and new.frame_errors == old[1].frame_errors
    assert rs.load_results("x.h5") == [*old, new]
