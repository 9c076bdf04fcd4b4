"""Time and memory to read two files of 118 buses: ``python -m benchmarks.files [FORMAT ...]``.

The formats are csv and npz by default; mat, and xlsx at a fiftieth of the rows, on request.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import graphlearn_lite as gl

BUSES, SNAPSHOTS = 118, (10_000, 100_000)


def write(path: Path, m: int, seed: int) -> None:
    """Complex values at full precision, under timestamps. A block of 1,000 rows repeats."""
    block = gl.model.voltage_generator(1000, BUSES, rng=seed)
    times = np.datetime64("2024-01-01T00:00:00") + 60 * np.arange(m)
    header = ["time", *(f"{bus}_{part}" for bus in range(BUSES) for part in ("re", "im"))]
    if path.suffix == ".csv":
        rows = [",".join(map(repr, row)) for row in block.view(float).tolist()]
        with path.open("w") as file:
            file.write(",".join(header) + "\n")
            file.writelines(f"{moment},{rows[i % 1000]}\n" for i, moment in enumerate(times))
    elif path.suffix == ".xlsx":
        from openpyxl import Workbook

        book = Workbook(write_only=True)
        sheet = book.create_sheet()
        sheet.append(header)
        for i, moment in enumerate(times.tolist()):
            sheet.append([moment, *block[i % 1000].view(float).tolist()])
        book.save(path)
    elif path.suffix == ".mat":
        from scipy.io import savemat

        savemat(path, {"values": np.resize(block, (m, BUSES)), "time": times.astype(float)})
    else:
        np.savez(path, values=np.resize(block, (m, BUSES)), time=times)


def read(V: Path, I: Path) -> tuple[int, float, float]:
    """The snapshots read, the seconds of CPU, and the megabytes that the peak memory grew by."""
    import pandas  # noqa: F401 (loading a library is no part of reading)

    reader = gl.files.read_measurements
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    data = reader(voltages=V, currents=I)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return (
        len(data.A),
        time.process_time() - start,
        grown / (1e6 if sys.platform == "darwin" else 1e3),
    )


def main() -> None:
    print(f"{'format':8}{'snapshots':>10}{'files MB':>10}{'CPU s':>8}{'memory MB':>11}")
    for suffix in sys.argv[1:] or ("csv", "npz"):
        costs = []
        for m in (rows // 50 if suffix == "xlsx" else rows for rows in SNAPSHOTS):
            # A new process for each step, since a process's peak memory never comes down.
            pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
            with pool, TemporaryDirectory() as folder:
                paths = [Path(folder, f"{name}.{suffix}") for name in "VI"]
                list(pool.map(write, paths, (m, m), (0, 1)))
                rows, seconds, memory = pool.submit(read, *paths).result()
                size = sum(path.stat().st_size for path in paths) / 1e6
            print(f"{suffix:8}{rows:10,}{size:10.0f}{seconds:8.2f}{memory:11.0f}")
            costs.append((seconds, memory))
        growth = np.divide(costs[1], costs[0])
        print(
            f"{'':8}ten times the rows: {growth[0]:.1f} times the time and {growth[1]:.1f} times "
            "the memory (target: about 10)"
        )


if __name__ == "__main__":
    main()
