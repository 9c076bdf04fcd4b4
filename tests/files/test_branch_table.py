"""The branch table against the network that made the data, and the files that hold it."""

import csv
import io
import os

import numpy as np
import openpyxl
import pytest

import graphlearn_lite as gl
from graphlearn_lite.files import FileError, branch_table, read_candidates, write_measurements

LABELS = ["=1+1", "<b>$x$", "@Süd"]
Z = 0.1 + 0.2j
Y = np.array([[1 / Z, -1 / Z, 0], [-1 / Z, 1 / Z + 2, -2], [0, -2, 2 + 0.5j]])


def recovered(Y, labels=LABELS, noise=0.0, rng=0):
    rng = np.random.default_rng(rng)
    B = 1 + gl.model.gaussian_generator(60, len(Y), rng, sigma=0.1, dtype=Y.dtype.type)
    return gl.recover(gl.model.measure(Y, B, noise, rng), B, "least_squares", labels=labels)


@pytest.fixture(scope="module")
def table():
    return branch_table(recovered(Y), unit="S")


def test_branches_then_shunts(table):
    assert list(table.rows[0])[:6] == ["from", "to", "g", "b", "r", "x"]
    assert [list(row.values())[:6] for row in table.rows] == [
        [LABELS[0], LABELS[1], 2, -4, 0.1, 0.2],
        [LABELS[1], LABELS[2], 2, 0, 0.5, 0],
        [LABELS[2], LABELS[2], 0, 0.5, 0, -2],
    ]
    assert {(row["unit_y"], row["unit_z"], row["trusted"]) for row in table.rows} == {
        ("S", "ohm", True)
    }


def test_the_table_rebuilds_a_case():
    case = gl.grid.load_case("case14")
    rebuilt = np.zeros_like(case.Y)
    text = branch_table(recovered(case.Y, labels=None)).to_csv()
    for row in csv.DictReader(io.StringIO(text)):
        ends = np.zeros(case.n)
        ends[int(row["to"])] = -1
        ends[int(row["from"])] = 1
        rebuilt += complex(float(row["g"]), float(row["b"])) * np.outer(ends, ends)
    np.testing.assert_allclose(rebuilt, case.Y, atol=1e-9)


def test_real_data_say_what_the_columns_mean():
    table = branch_table(recovered(np.array([[4.0, -4], [-4, 4]]), "ab"))
    (row,) = table.rows
    assert (row["g"], row["b"], row["r"], row["unit_y"]) == (4, 0, 0.25, "I/V")
    assert "reactance" in table.remarks[-1]


def test_standard_errors_match_the_scatter():
    tables = [branch_table(recovered(Y, noise=1e-3, rng=seed)).rows for seed in range(100)]
    assert np.mean([len(rows) == 3 for rows in tables]) > 0.9  # noise makes no shunts
    for place in (0, -1):  # a branch, and the shunt
        for real, imaginary, error in (("g", "b", "se_y"), ("r", "x", "se_z")):
            values = [complex(rows[place][real], rows[place][imaginary]) for rows in tables]
            stated = np.mean([rows[place][error] ** 2 for rows in tables]) ** 0.5
            assert np.std(values) == pytest.approx(stated, rel=0.25)  # five sigmas


def test_labels_stay_text(table, tmp_path):
    for suffix in ("csv", "tsv", "xlsx", "html"):
        table.save(tmp_path / f"out.{suffix}")
    assert (
        (tmp_path / "out.csv").read_text("utf-8").splitlines()[1].startswith("'=1+1,<b>$x$,2.0,-4")
    )
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert ">&lt;b&gt;$x$</td>" in page and "<b>" not in page
    for suffix in ("csv", "tsv", "xlsx"):
        pairs = read_candidates(tmp_path / f"out.{suffix}", LABELS)
        assert pairs == [(row["from"], row["to"]) for row in table.rows]


@pytest.mark.parametrize(
    "text", ["a,b\nB,c", "a\tb\nb\tc", "a b\nb c", "Map\nkm;To bus;From bus\n1,5;b;a\n2;c;b"]
)
def test_candidates(tmp_path, text):
    (tmp_path / "map.csv").write_text(text)
    assert read_candidates(tmp_path / "map.csv", "abc") == [("a", "b"), ("b", "c")]
    with pytest.raises(FileError, match="row ., column 2: 'c' is not one of the buses"):
        read_candidates(tmp_path / "map.csv", "ab")


def test_an_input_is_never_overwritten(table, tmp_path):
    kept = tmp_path / "V.csv"
    kept.write_text("precious")
    (tmp_path / "soft.csv").symlink_to(kept)
    (tmp_path / "hard.csv").hardlink_to(kept)
    (tmp_path / "here").symlink_to(tmp_path)
    for name in ("V.csv", "soft.csv", "hard.csv", "here/V.csv"):
        with pytest.raises(FileError, match="would overwrite"):
            table.save(tmp_path / name, keep=[kept])
    assert kept.read_text() == "precious"


def test_a_failed_write_leaves_the_old_file(table, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    old = tmp_path / "V.csv"
    old.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="V.csv: it cannot be written: No space"):
        table.save(old)
    with pytest.raises(FileError, match="No space"):
        write_measurements([[1]], [[2]], voltages=old, currents=tmp_path / "I.csv")
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


@pytest.mark.parametrize(
    "labels", [["a", "a"], ["a"], ["a", "time"], ["a", "b_re"], ["a Re", "a Im"], ["a", ""], 2]
)
def test_labels_that_could_not_be_read_back(tmp_path, labels):
    paths = {"voltages": tmp_path / "V.csv", "currents": tmp_path / "I.csv"}
    with pytest.raises(ValueError, match="label"):
        write_measurements([[1, 2]], [[3, 4]], labels=labels, **paths)
    assert not any(tmp_path.iterdir())
