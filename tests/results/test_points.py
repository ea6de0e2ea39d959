"""Limits, work, and the forms in which points show themselves."""

import math
import pickle
from dataclasses import asdict, replace

import pytest
from pandas import DataFrame
from scipy import integrate, special

import raptorsim as rs
from raptorsim.results.limits import fer_limit, limit_esn0_db
from raptorsim.results.record import Points

JOB = {"code": "nr", "k": 64, "crc": 16, "frames": 16, "iterations": 10, "workers": 1}


def simulate(**options):
    return rs.simulate(**JOB | {"snr": 10, "step": 0.1, "density_evolution": False} | options)[0]


@pytest.mark.parametrize(("bits", "symbols", "esn0_db"), [(8432, 2112, 11.961), (1008, 512, 5.181), (240, 256, 0.614)])
def test_the_normal_approximation(bits, symbols, esn0_db):
    assert limit_esn0_db(bits, symbols, 0.01) == pytest.approx(esn0_db, abs=5e-4)
    assert fer_limit(bits, symbols, esn0_db) == pytest.approx(0.01, rel=0.02)


def test_ber_counts_message_bits_for_its_limits_and_its_work():
    (point,) = rs.ber(**JOB | {"k": 256}, symbols=256, modulation="qpsk", snr=0.614)
    assert point.fer_limit == pytest.approx(0.01, rel=0.01)
    assert point.shannon_gap_db == pytest.approx(0.614 - 10 * math.log10(2 ** (240 / 256) - 1))
    assert point.edge_updates_per_bit == point.edge_updates / (16 * 240)
    assert not {"fer_limit", "shannon_gap_db"} & rs.ber(**JOB, rate=0.5, snr=9, channel="rayleigh")[0].to_json().keys()


def test_shannons_capacity_on_each_channel():
    faded = math.exp(0.1) * special.exp1(0.1) / math.log(2)
    for channel, capacity in (("awgn", math.log2(11)), ("rayleigh", faded)):
        point = simulate(channel=channel)
        assert point.shannon_efficiency == pytest.approx(point.throughput / capacity)
    point = simulate(channel="block", max_bits=960)
    edge = (2**0.2 - 1) / 10
    symbols = integrate.quad(lambda gain: math.exp(-gain) / math.log2(1 + 10 * gain), edge, 40)[0]
    assert point.shannon_capacity == pytest.approx(math.exp(-edge) / (symbols - math.expm1(-edge) / 0.2), rel=1e-4)
    assert "shannon_efficiency" not in simulate(channel="bec", snr=None, probability=0.2).to_json()


def test_a_row_for_pandas_is_flat_and_asdict_has_every_key():
    for point, name in ((simulate(), "efficiency_ci"), (rs.ber(**JOB, rate=0.5, snr=6)[0], "fer_ci")):
        assert asdict(point).keys() >= point.to_json().keys() and type(point)(**asdict(point)) == point
        (row,), (whole,) = (table.to_dict("records") for table in (Points([point]).to_pandas(), DataFrame([point])))
        assert whole.keys() > row.keys() and whole[name] == getattr(point, name) and len(str(whole["runs"])) < 40
        assert all(isinstance(value, int | float | str | None) for value in row.values())
        assert (row[f"{name}_low"], row[f"{name}_high"]) == getattr(point, name)
        assert (row["modulation"], row["iterations"], row["crc"], row["rule"]) == ("16qam", 10, 16, "exact")
        assert replace(point) == point == pickle.loads(pickle.dumps(point)) != replace(point, **{name: (0, 1)})


def test_a_notebook_shows_a_table():
    points = rs.ber(**JOB, rate=0.5, snr="5,6,7")
    table = (points[1:] + [replace(points[0], name="<b>")])._repr_html_()
    assert table.count("<tr>") == 4 and "<th>fer_ci</th>" in table and "&lt;b&gt;" in table
