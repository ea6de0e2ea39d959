import numpy as np
import pytest

import raptorsim as rs


def test_the_tunnel_of_erasures_follows_lambda_and_rho():
    (point,) = rs.analyze(ensemble="3,6", channel="bec", iterations=30, tunnel=True)
    into, out = np.array(point.tunnel)
    assert out == pytest.approx(into**5, abs=1e-5)
    assert into == pytest.approx(1 - point.threshold_probability * (1 - np.append(0, out[:-1])) ** 2, abs=1e-5)
    assert point.to_json()["tunnel"]["into_checks"] == list(into)


def test_the_figure_names_code_modulation_and_snr(tmp_path):
    points = rs.analyze("table1_6db", iterations=30, decoding="tandem", demapping="iterative", tunnel=True)
    assert len(points[0].tunnel.into_checks) == 30
    rs.plot_tunnel(points, tmp_path / "tunnel.svg")
    text = (tmp_path / "tunnel.svg").read_text()
    assert all(words in text for words in ("table1_6db", "16qam", "iterative demapping", "Es/N0 = 6 dB"))


def test_points_without_a_tunnel_are_refused(tmp_path):
    with pytest.raises(rs.InputError, match="tunnel=True"):
        rs.plot_tunnel(rs.analyze(ensemble="3,6", iterations=20), tmp_path / "tunnel.png")
