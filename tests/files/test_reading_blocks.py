"""NumPy parses blocks of plain lines. The witness is to read the same lines cell by cell."""

import numpy as np
import pytest

import graphlearn_lite as gl
from graphlearn_lite.files._rows import RowReader

ODD_LINES = {
    "none": "",
    "header": "time,1,2,3\n",
    "total": "Total,1.5,2.5,3.5\n",
    "blank": "\n",
    "gap": "500,1.5,,3.5\n",
    "nan": "500,1.5,nan,3.5\n",
    "quoted": '"500","1.5",2.5,3.5\n',
    "spaced quote": ' "500", "1.5",2.5,3.5\n',
    "underscore": "500,1_5,2.5,3.5\n",
    "short": "500,1.5,2.5\n",
    "long": "500,1.5,2.5,3.5,4.5\n",
    "unclosed": '"500,1.5,2.5,3.5\n',
}


def outcome(folder):
    try:
        data = gl.files.read_measurements(voltages=folder / "V.csv", currents=folder / "I.csv")
    except gl.files.FileError as error:
        return str(error)
    return data.A.tolist(), data.B.tolist(), data.labels, data.times, data.remarks


@pytest.mark.parametrize("place", [70, 126, 199])
@pytest.mark.parametrize("odd", ODD_LINES)
def test_a_block_reads_as_its_cells_do(odd, place, tmp_path, monkeypatch):
    for name, M in zip("VI", np.random.default_rng(place).normal(size=(2, 200, 3)), strict=True):
        lines = [",".join(map(repr, [t, *row])) + "\n" for t, row in enumerate(M.tolist())]
        lines.insert(place, ODD_LINES[odd])
        (tmp_path / f"{name}.csv").write_text("".join(["time,1,2,3\n", *lines]))
    plain, taken = RowReader._plain, []

    def counted(reader, lines):
        taken.append(plain(reader, lines))
        return taken[-1]

    monkeypatch.setattr(RowReader, "_plain", counted)
    in_blocks = outcome(tmp_path)
    monkeypatch.setattr(RowReader, "_plain", lambda *_: [])
    assert any(taken) and in_blocks == outcome(tmp_path)
