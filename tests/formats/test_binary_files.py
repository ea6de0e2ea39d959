"""numpy, MATLAB and Excel files, written by the libraries that users write them with."""

import io
import pickle
import random
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from formats.support import DENSE, cheap_refusal, close_to, dense_of, lifted, refusal, written

from raptorsim.errors import InputError
from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix

H = np.array(DENSE)


def save_version_7_3(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def sparse_group(file):
    matrix, group = scipy.sparse.csc_matrix(H), file.create_group("H")
    group.attrs["MATLAB_sparse"] = np.uint64(2)
    group.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))


def save_sheets(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "h.npy": lambda path: np.save(path, np.asfortranarray(H, bool)),
    "h.npz": lambda path: np.savez_compressed(path, H=H, G=H[::-1], n=4),
    "only.npz": lambda path: np.savez(path, H.astype(">f4")),
    "csr.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csr_matrix(H)),
    "csc.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csc_matrix(H)),
    "coo.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.coo_array(H)),
    "h.mat": lambda path: scipy.io.savemat(path, {"pcm": H, "G": H[::-1], "z": 4, "text": "a", "s": {"a": 1}}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"H": scipy.sparse.csc_matrix(H, dtype=float)}),
    "packed.mat": lambda path: scipy.io.savemat(path, {"H": scipy.sparse.csc_matrix(H > 0)}, do_compression=True),
    "7.3.mat": lambda path: save_version_7_3(path, lambda file: file.update(H=H.T, n=[[4]])),
    "7.3_sparse.mat": lambda path: save_version_7_3(path, sparse_group),
    "h.xlsx": lambda path: save_sheets(path, notes=[["My code"]], H=[["Title"], [], *([None, *row] for row in DENSE)]),
}
# The forms without a checksum, each with its makers' reader.
UNCHECKED = {
    "h.npy": lambda path: np.load(path) != 0,
    "h.mat": lambda path: scipy.io.loadmat(path, variable_names=["pcm"])["pcm"],
    "sparse.mat": lambda path: scipy.io.loadmat(path)["H"].toarray(),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_form_is_read_by_its_content_and_damage_is_refused(name, tmp_path):
    WRITERS[name](tmp_path / name)
    data, generator = (tmp_path / name).read_bytes(), random.Random(name)
    assert dense_of(load_matrix(written(tmp_path / "renamed.txt", data))).tolist() == DENSE
    assert refusal(load_matrix, written(tmp_path / name, data[: len(data) // 3]))
    for _ in range(0 if name.startswith("7.3") else 40):
        damaged = bytearray(data)
        damaged[generator.randrange(len(data))] ^= 1 << generator.randrange(8)
        try:
            matrix = load_matrix(written(tmp_path / name, bytes(damaged)))
        except InputError:
            continue
        if dense_of(matrix).tolist() != DENSE:  # with no checksum, damage can spell another matrix
            assert name in UNCHECKED and np.array_equal(dense_of(matrix), UNCHECKED[name](tmp_path / name))


def test_a_base_matrix_in_an_array_or_a_sheet(tmp_path):
    np.save(tmp_path / "b.npy", [[0.0, -1, 2], [1, 1, -1]])
    for path in (tmp_path / "b.npy", save_sheets(tmp_path / "b.xlsx", a=[[0, None, 2], [1, 1]])):
        assert (dense_of(load_matrix(path, lifting=3)) == lifted([[[0], [], [2]], [[1], [1], []]], 3)).all()
        assert "--lifting" in refusal(load_matrix, path)


def test_a_choice_of_variables_or_sheets_is_the_users(tmp_path, caplog):
    scipy.io.savemat(tmp_path / "two.mat", {"H1": H[::-1], "H2": H})
    scipy.io.savemat(tmp_path / "g.mat", {"G": H})
    save_sheets(tmp_path / "two.xlsx", H1=DENSE[::-1], H2=DENSE)
    for name in ("two.mat", "two.xlsx"):
        assert "choose one as FILE:H1" in refusal(load_matrix, tmp_path / name)
        assert dense_of(load_matrix(f"{tmp_path / name}:h2")).tolist() == DENSE
        assert "'H3'" in refusal(load_matrix, f"{tmp_path / name}:H3")
    assert "only G, which by its name is a generator" in refusal(load_matrix, tmp_path / "g.mat")
    assert load_matrix(f"{tmp_path}/g.mat:G").m == 2 and "k = 2" in caplog.text


def test_distributions_and_ensembles(tmp_path):
    np.save(tmp_path / "d.npy", [0.1, 0.9])
    scipy.io.savemat(tmp_path / "d.mat", {"degrees": [1, 2], "Omega": [0.1, 0.9], "k": 100})
    save_sheets(tmp_path / "d.xlsx", a=[["degree", "p"], [1, 0.1], [2, 0.9], ["Total", "=SUM(B2:B3)"]], b=[])
    for name in ("d.npy", "d.mat", "d.xlsx"):
        assert list(load_distribution(tmp_path / name).levels) == close_to([{1: 0.1, 2: 0.9}])
    save_sheets(tmp_path / "e.xlsx", a=[["degree", "lambda", "rho"], [3, 1], [6, None, 1]])
    np.save(tmp_path / "e.npy", [[3, 3]])
    assert load_ensemble(tmp_path / "e.xlsx").rate == load_ensemble(tmp_path / "e.npy").rate == 0.5


def test_a_formula_without_its_result_is_no_blank(tmp_path):
    assert "=0.01" in refusal(
        load_distribution, save_sheets(tmp_path / "d.xlsx", a=[[1, "=0.01"], [2, 0.5], [3, 0.49]])
    )
    assert "=1" in refusal(load_matrix, save_sheets(tmp_path / "h.xlsx", a=[[1, 1, "=1"], [1, None, 1]]))


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "opened"), "w")

    np.save(tmp_path / "h.npy", np.array([Trap()]))
    np.savez(tmp_path / "h.npz", H=np.array([Trap()]))
    written(tmp_path / "h.pkl", pickle.dumps(Trap()))
    for load in (load_matrix, load_distribution, load_ensemble):
        for name in ("h.npy", "h.npz", "h.pkl"):
            assert "pickle" in refusal(load, tmp_path / name)
    assert not (tmp_path / "opened").exists()


def test_the_limits_hold_before_unpacking(tmp_path):
    zeros = np.zeros((1000, 1000))
    np.savez_compressed(tmp_path / "a.npz", H=zeros)
    scipy.io.savemat(tmp_path / "a.mat", {"H": zeros}, do_compression=True)
    save_version_7_3(tmp_path / "b.mat", lambda file: file.create_dataset("H", (10**6, 10**6), "f8", chunks=(9, 9)))
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", zeros.tobytes())
    for name in ("a.npz", "a.mat", "b.mat", "a.xlsx"):
        assert "unpacked, the file is larger than the limit of 1 MiB" in cheap_refusal(load_ensemble, tmp_path / name)
    assert "limit of 256 MiB" in cheap_refusal(load_matrix, tmp_path / "b.mat")
    understated = (tmp_path / "a.xlsx").read_bytes().replace(struct.pack("<I", zeros.nbytes), struct.pack("<I", 99))
    assert "damaged" in cheap_refusal(load_matrix, written(tmp_path / "c.xlsx", understated))


def test_a_small_file_that_declares_a_huge_array(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    assert "cut short" in cheap_refusal(load_matrix, written(tmp_path / "h.npy", header.getvalue()))
    np.savez(tmp_path / "h.npz", format="coo", shape=[10**9, 10**9], data=[1], row=[0], col=[0])
    assert "4000000" in cheap_refusal(load_matrix, tmp_path / "h.npz")
    np.savez(tmp_path / "h.npz", format="csr", shape=[1, 2], data=[1], indices=[7], indptr=[0, 1])
    assert "damaged" in refusal(load_matrix, tmp_path / "h.npz")
    text = "%%MatrixMarket matrix array integer general\n4000000 4000000\n1"
    assert "size line" in cheap_refusal(load_matrix, written(tmp_path / "h.mtx", text))
    packed = zlib.compress(struct.pack("<II", 14, 1 << 31))
    data = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    assert "cut short" in cheap_refusal(load_matrix, written(tmp_path / "h.mat", data))


def test_a_link_to_another_file_is_not_followed(tmp_path):
    WRITERS["7.3.mat"](tmp_path / "other.mat")
    save_version_7_3(tmp_path / "h.mat", lambda file: file.update(H=h5py.ExternalLink(tmp_path / "other.mat", "H")))
    assert "no array" in refusal(load_matrix, tmp_path / "h.mat")
