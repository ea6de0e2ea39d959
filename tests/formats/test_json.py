import json

import pytest
from formats.support import DATA, close_to, refusal, written

from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix, load_precode
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import CheckType, VariableType
from raptorsim.model.precode import Precode


def ensemble(sent=1.0, punctured=0.25, checks=0.75, degrees=(4, 2), channel=1):
    return {
        "variables": [
            {"fraction": sent, "channel": channel, "degrees": [3, 0]},
            {"fraction": punctured, "channel": 0, "degrees": [0, 6]},
        ],
        "checks": [{"fraction": checks, "degrees": degrees}],
    }


def test_distribution_version_1():
    design = load_distribution(DATA / "distribution_v1.json")
    levels = ({1: 0.02, 2: 0.6, 3: 0.38}, {2: 0.5, 9: 0.5})
    assert design == Distribution(levels, "16qam", 6.5, Precode({2: 0.25, 3: 0.75}, {55: 1}))
    assert design.to_json() == json.loads((DATA / "distribution_v1.json").read_text())


def test_ensemble_version_1():
    loaded = load_ensemble(DATA / "ensemble_v1.json")
    assert loaded.variables == (VariableType(1, 1, (3, 0)), VariableType(0.25, 0, (0, 6)))
    assert loaded.checks == (CheckType(0.75, (4, 2)),)
    assert loaded.rate == 0.5
    assert loaded.to_json() == json.loads((DATA / "ensemble_v1.json").read_text())


def test_letter_case_makes_no_difference():
    for load, file in ((load_distribution, "distribution_v1.json"), (load_ensemble, "ensemble_v1.json")):
        assert load((DATA / file).read_text().upper()) == load(DATA / file)


@pytest.mark.parametrize("whole", [1, 1 / 3, 100])
def test_a_sum_within_two_percent_is_normalised(whole):
    def design(factor):
        return {"levels": [{"1": whole * factor / 4, "2": whole * factor * 3 / 4}] * 3}

    for factor in (0.98, 1, 1.02):
        assert list(load_distribution(design(factor)).levels) == close_to([{1: 0.25, 2: 0.75}] * 3)
    for factor in (0.979, 1.021):
        assert f"level 1 sums to {whole * factor:.6g}," in refusal(load_distribution, design(factor))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"levels": [{"1": 1}], "modulaton": "qpsk"}', "unknown key 'modulaton'; did you mean modulation?"),
        ('{"levels": [{"1": 1}], "LEVELS": [{"2": 1}]}', "key 'levels' is repeated"),
        ('{"levels": [{"2": 0.01, "2": 0.99}]}', "degree 2 is repeated"),
        ('{"levels": [{"2": 0.01, "02": 0.99}]}', "degree 2 is repeated"),
        ('{"levels": [{"0": 0.01, "2": 0.99}]}', "not 0"),
        ('{"levels": [{"1": -0.01, "2": 1}]}', "weight of degree 1"),
        ('{"levels": [{"1": true}]}', "not True"),
        ('{"levels": [{"1": NaN}]}', "NaN"),
        ('{"levels": [{"1": 1e999}]}', "not inf"),
        ('{"levels": [[0.5, 0.5]]}', "must map degrees to fractions"),
        ('{"levels": []}', "number of levels"),
        ('{"levels": [{"1": 1}, {"1": 1}], "modulation": "64qam"}', "2 levels but 64qam has 3"),
        ('{"levels": [{"1": 1}], "version": 4, "new": 1}', "version 4 is newer"),
        ('{"levels": [{"1": 1},]}', "comma"),
        ('{"levels": // mine\n[{"1": 1}]}', "no comments"),
        ('{"levels": [{"1": 1}', "ends early"),
        ('{"name": "mine"}', "has no 'levels'"),
        (json.dumps(ensemble()), "not a distribution"),
    ],
)
def test_distribution_errors_name_the_cause(text, cause):
    assert cause in refusal(load_distribution, text)


@pytest.mark.parametrize("scale", [0.99, 100])
def test_ensemble_fractions_are_normalised_together(scale):
    assert load_ensemble(ensemble(scale, scale * 0.25, scale * 0.75)).rate == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ensemble(punctured=0.26), "edge type 2 is unbalanced: 1.56 sockets at variables, 1.5 at checks"),
        (ensemble(degrees=[5, 2]), "edge type 1 is unbalanced"),
        (ensemble(0.8, 0.2, 0.6), "transmitted variables sums to 0.8,"),
        (ensemble(checks=1.5, degrees=[2, 1]), "must be positive"),
        (ensemble(checks=-0.75), "check 1: fraction"),
        (ensemble(degrees=[4]), "check 1 has 1 degrees for 2 edge types"),
        (ensemble(degrees=[4, 2.5]), "not 2.5"),
        (ensemble(degrees=[0, 0]), "degree 0"),
        (ensemble(channel=13), "variable 1: channel"),
        ({**ensemble(), "check": []}, "unknown key 'check'; did you mean checks?"),
        ({**ensemble(), "version": 2}, "version 2 is newer"),
        ({"levels": [{"1": 1}]}, "not an ensemble"),
    ],
)
def test_ensemble_errors_name_the_cause(content, cause):
    assert cause in refusal(load_ensemble, json.dumps(content))


@pytest.mark.parametrize(
    "source", ["3,60", "(3, 60)", "[3, 60]", (3, 60), [3.0, 60.0], {"variables": {3: 1}, "checks": {"60": 1}}]
)
def test_spellings_of_a_precode(source):
    assert load_precode(source) == Precode.regular(3, 60)


def test_a_precode_from_a_file(tmp_path):
    profile = written(tmp_path / "p.json", '{"variables": {"1": 50, "2": 50}, "checks": {"3": 1}}')
    assert load_precode(profile) == Precode({1: 0.5, 2: 0.5}, {3: 1})
    precode = load_precode(written(tmp_path / "p.qc", "4 2 1\n0 0 0 -1\n-1 0 0 0"))
    assert (precode.variables, precode.checks) == ({1: 0.5, 2: 0.5}, {3: 1})
    assert precode.matrix == load_matrix([[1, 1, 1, 0], [0, 1, 1, 1]])


@pytest.mark.parametrize(
    ("source", "cause"),
    [("60,3", "no message bits"), ("0,60", "not 0"), ("3", "neither"), ([3, 60, 1], "two degrees")],
)
def test_precode_errors_name_the_cause(source, cause):
    assert cause in refusal(load_precode, source)
