import pytest
from formats.support import cheap_refusal, refusal, written

from raptorsim.arguments import limits
from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix, load_precode


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("h.alist", "999999999 999999999\n3 6", "from 1 to 4000000"),
        ("h.alist", "4000000 2000000\n3 6\n3 3 3", "the file ends"),
        ("h.alist", "9" * 5000 + " 1\n1 1", "up to 9 digits"),
        ("h.qc", "2 1 4000000\n0 0", "past the limit"),
        ("h.qc", "11 11 360000\n" + ("0 " * 11 + "\n") * 11, "40000000 ones"),
        ("h.qc", "4000000 4000000 1\n0", "block columns"),
    ],
    ids=range(6),
)
def test_a_tiny_file_that_declares_a_huge_matrix(name, text, cause, tmp_path):
    assert cause in cheap_refusal(load_matrix, written(tmp_path / name, text))


@pytest.mark.parametrize(
    ("load", "limit"),
    [
        (load_distribution, limits.MAX_TEXT_BYTES),
        (load_ensemble, limits.MAX_TEXT_BYTES),
        (load_matrix, limits.MAX_MATRIX_BYTES),
        (load_precode, limits.MAX_MATRIX_BYTES),
    ],
)
def test_a_large_file_is_not_read(load, limit, tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(limit + 1)
    assert "larger than the limit" in cheap_refusal(load, tmp_path / "large")


def test_nesting_digits_and_lines():
    assert "nesting" in cheap_refusal(load_distribution, "[" * 100_000)
    assert "too long" in cheap_refusal(load_distribution, '{"levels": [{"1": ' + "9" * 5000 + "}]}")
    assert "number of lines" in refusal(load_distribution, "x+\n" * 200_000)


def test_edge_types():
    def ensemble(types):
        return {
            "variables": [{"fraction": 1, "channel": 1, "degrees": [1] * types}],
            "checks": [{"fraction": 0.5, "degrees": [2] * types}],
        }

    assert load_ensemble(ensemble(limits.MAX_EDGE_TYPES)).rate == 0.5
    assert "number of edge types" in refusal(load_ensemble, ensemble(limits.MAX_EDGE_TYPES + 1))
