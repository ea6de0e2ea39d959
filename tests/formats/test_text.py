import gzip

import pytest
from formats.support import DATA, refusal, written

from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix

SAMPLES = {
    "d.json": (load_distribution, (DATA / "distribution_v1.json").read_text()),
    "e.json": (load_ensemble, (DATA / "ensemble_v1.json").read_text()),
    "t.csv": (load_distribution, "Entwurf für 6 dB\n1;0,25;\n2;0,75;1\n"),
    "p.txt": (load_distribution, "0.25x + 0.75x²\nx³\n"),
    "m.alist": (load_matrix, "# größe\n3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"),
    "m.qc": (load_matrix, "2 1 3\n\n0 1\n\n1 0\n"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_encodings_and_line_ends_make_no_difference(name, tmp_path):
    load, text = SAMPLES[name]
    expected = load(written(tmp_path / name, text))
    forms = [("\ufeff", f"utf-{kind}") for kind in ("8", "16-le", "16-be", "32-le", "32-be")]
    for mark, encoding in [*forms, ("", "utf-16-le"), ("", "utf-16-be"), ("", "cp1252")]:
        for end in ("\n", "\r\n", "\r"):
            data = (mark + text.replace("\n", end)).encode(encoding)
            assert load(written(tmp_path / name, data)) == expected, (encoding, end)


@pytest.mark.parametrize("load", [load_distribution, load_ensemble, load_matrix])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \r\n", "empty"),
        (b"\xd0\xcf\x11\xe0", "save the sheet as .xlsx or CSV"),
        (gzip.compress(b"1,1", mtime=0), "compressed"),
        (b"1,1\n\0\0\0", "line 2 holds binary data"),
        ("1,1".encode("utf-16")[:-1], "cut short"),
    ],
    ids=["empty", "workbook", "gzip", "binary", "cut"],
)
def test_what_is_not_text_is_named(load, data, cause, tmp_path):
    assert cause in refusal(load, written(tmp_path / "file", data))


@pytest.mark.parametrize("load", [load_distribution, load_ensemble, load_matrix])
def test_a_missing_file_or_a_folder(load, tmp_path):
    for path in (tmp_path / "missing", tmp_path):
        assert f"{path}: cannot read the file" in refusal(load, path)


def test_a_name_becomes_one_printable_line():
    assert load_distribution({"levels": [{1: 1}], "name": "$a_b\n\x1b[2J"}).name == "$a_b ?[2J"
