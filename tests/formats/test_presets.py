import re

import numpy as np
import pytest
from formats.support import SHARED, close_to, needs_shared, refusal, written

from raptorsim.formats.loading import load_distribution, preset_names
from raptorsim.model.precode import Precode


def table_rows(snr):
    lines = (SHARED / "paper.tex").read_text(encoding="utf-8").split("\n")
    first = next(place for place, line in enumerate(lines) if f"{{{{{snr} dB}}}}" in line)
    return lines[first : first + 2]


def plainly_read(row):
    terms = re.findall(r"(0\.\d+)\\, x\^?\{?(\d*)", row)
    total = sum(float(weight) for weight, _ in terms)
    return {int(degree or 1): float(weight) / total for weight, degree in terms}


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_loads_in_any_case_and_has_a_source(name):
    preset = load_distribution(name.upper())
    assert preset.name == name and preset.source


@needs_shared
@pytest.mark.parametrize("snr", [4, 6, 8, 10])
def test_table_1_is_read_as_it_stands_and_equals_the_presets(snr, tmp_path):
    rows = table_rows(snr)
    preset = load_distribution(f"table1_{snr}db")
    assert list(preset.levels) == close_to(map(plainly_read, rows))
    assert (preset.modulation, preset.design_esn0_db) == ("16qam", snr)
    assert preset.precode == Precode.regular(3, 60)
    assert f"\\textbf{{{preset.published_efficiency}}}" in rows[0]
    file = written(tmp_path / "rows.tex", "\r\n".join(["\\hline", *rows, "\\hline"]))
    for source in (file, "\n".join(rows), " ".join(rows)):
        assert load_distribution(source).levels == preset.levels


@needs_shared
def test_more_or_less_than_one_design_of_table_1_is_refused():
    assert "designs for 2 SNRs" in refusal(load_distribution, "\n".join(table_rows(4) + table_rows(6)))
    for row in table_rows(6):
        assert "give both" in refusal(load_distribution, row)


def test_shokrollahi():
    degrees = [1, 2, 3, 4, 5, 8, 9, 19, 65, 66]
    weights = np.array([7969, 493570, 166220, 72646, 82558, 56058, 37229, 55590, 25023, 3135])
    expected = dict(zip(degrees, weights / weights.sum(), strict=True))
    assert list(load_distribution("shokrollahi").levels) == close_to([expected])


def test_rfc5053():
    counts = np.diff([0, 10241, 491582, 712794, 831695, 948446, 1032189, 1048576])
    expected = dict(zip([1, 2, 3, 4, 10, 11, 40], counts / 2**20, strict=True))
    assert load_distribution("rfc5053").levels == (expected,)


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("table1-6dB", "did you mean table1_6db?"),
        ("shokrolahi", "did you mean shokrollahi?"),
        ("runs/x.csv", "the presets are"),
        ("", "the presets are"),
    ],
)
def test_an_unknown_name_gets_a_hint(typed, hint):
    assert hint in refusal(load_distribution, typed)
