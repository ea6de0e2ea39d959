import json
from dataclasses import replace
from pathlib import Path

import pytest

import raptorsim as rs

DATA = Path(__file__).parents[1] / "data"
CONTENT = json.loads((DATA / "distribution_v2.json").read_text())
LAST = {"levels": [{"1": 1}]}


def test_the_sample_of_version_2_opens_whole_and_is_written_back():
    design = rs.load_distribution(DATA / "distribution_v2.json")
    assert design.to_json() == CONTENT
    assert (design.demapping, design.stream_version, design.decks) == ("iterative", 2, (3, 5))
    assert design.stages == (rs.Stage(0.5, ({1: 0.25, 2: 0.75}, {3: 0.5, 6: 0.5})), rs.Stage(systematic=True))
    assert design.base.outputs[2] == ((6,), (1, 1, 7)) and design.precode.rate == pytest.approx(4 / 7)
    assert rs.load_distribution(design.structure()) == replace(design, modulation=None, demapping="once")


def test_only_a_design_that_needs_it_is_written_as_version_2():
    old = rs.load_distribution(DATA / "distribution_v1.json")
    assert (old.to_json()["version"], old.stream_version, old.demapping) == (1, 1, "once")
    assert set(old.structure()) == {"levels", "precode"}
    for change in ({"demapping": "iterative"}, {"stream_version": 2}, {"decks": (3,)}):
        new = replace(old, **change)
        assert new.to_json()["version"] == 2 and rs.load_distribution(new.to_json()) == new != old


def test_stages_take_three_decks_unless_told_otherwise():
    stages = [{"length": 1, **LAST}, LAST]
    assert rs.load_distribution({"stages": stages}).decks == (3, 5)
    single = rs.load_distribution({"stages": stages, "decks": []})
    assert rs.load_distribution(single.to_json()).decks == ()


def with_base(**changes):
    return CONTENT | {"base": CONTENT["base"] | changes}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"stages": []}, "number of stages"),
        ({"stages": [3]}, "stage 1: it must be an object"),
        ({"stages": [LAST, LAST]}, "stage 1: a stage's length"),
        ({"stages": [{"length": -1, **LAST}, LAST]}, "length must"),
        ({"stages": [{"length": 1}, LAST]}, "number of levels"),
        ({"stages": [{"length": 1, **LAST}]}, "goes on for ever"),
        ({"stages": [{"systematic": True}]}, "goes on for ever"),
        ({"stages": [{"systematic": True, "length": 1}, LAST]}, "takes no length"),
        ({"stages": [{"systematic": "yes"}, LAST]}, "true or false"),
        ({"stages": [{"lenght": 1, **LAST}, LAST]}, "did you mean length"),
        ({"stages": [{"length": 1, "levels": [{"1": 1}] * 2}, LAST]}, "as many levels as the last"),
        ({"stages": [LAST], **LAST}, "unknown key 'levels'"),
        ({**LAST, "decks": [5, 3]}, "decks must rise"),
        ({**LAST, "decks": "3"}, "decks must be a list"),
        ({**LAST, "demapping": "twice"}, "demapping must"),
        ({**LAST, "stream_version": 3}, "stream_version must"),
        (CONTENT | {"stream_version": 1}, "need stream_version 2"),
        (CONTENT | {"precode": [3, 60]}, "takes no other"),
        (with_base(checks=[[0, 1, 2]]), "a base column must"),
        (with_base(checks=[[1, 2, 3, 4, 6, 7]]), "column 5 is in no check"),
        (with_base(checks=[[1, 2, 3, 4, 5, 6, 7]] * 7), "needs more than 7 columns"),
        (with_base(outputs=[[[1], []]]), "columns of a base row"),
        (with_base(outputs=[[[1], [2]], [[3]]]), "same number of rows"),
        (with_base(outputs=[[[1]]]), "as many levels as the last"),
    ],
)
def test_errors_name_the_cause(content, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.load_distribution(json.dumps(content))


def test_the_sample_of_version_3_opens_whole_and_brings_its_link_and_receiver(caplog):
    design = rs.load_distribution(DATA / "distribution_v3.json")
    assert design.to_json() == json.loads((DATA / "distribution_v3.json").read_text())
    assert design.constellation.amplitudes == pytest.approx([value / 13.25**0.5 for value in (1, 3.5, -1, -3.5)])
    assert (design.for_length(99).base.seed, design.for_length(100).base.seed) == (8, 7)
    wanted = {"crc": 16, "iterations": 12, "demapper": "max-log", "demapping": "iterative"}
    with caplog.at_level("INFO", "raptorsim"):
        brought = rs.ber(design, snr=9, k=200, rate=0.4, frames=1)[0].settings
    assert brought.items() >= (wanted | design.constellation.settings).items()
    assert "made for k = 400 with a CRC of 24 bits; this run has k = 200 with a CRC of 16" in caplog.text
    overruled = rs.ber(design, snr=9, k=200, rate=0.4, frames=1, crc=0, receiver=rs.Receiver(demapping="once"))[0]
    assert overruled.settings["iterations"] == 12 and not overruled.settings.keys() & {"crc", "demapping"}


def test_an_older_design_has_its_length_from_its_command():
    design = rs.load_distribution("universal_k256")
    assert (design.design_k, design.design_crc, design.crc) == (256, 16, None)
