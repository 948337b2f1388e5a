"""Time and memory for reading a log, at the usual size and at ten times that, and the time of `tcc-fem conductance`.

python benchmarks/tables.py [--rows 20000]

Times are CPU times. Memory is the peak of what Python and NumPy allocate, measured in a second reading.
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tcc_fem.cli.console import format_table
from tcc_fem.io.tables import read_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from tables.logger_files import INTERVAL, NAMES, READINGS, WRITERS

CHANNELS = 10
LOGGERS = ("TOA5", "BenchLink", "Graphtec", "LabVIEW, segments that restart", "a header for each segment")
COLUMN = Path(__file__).parents[1] / "demos" / "column.toml"


def write_log(path: Path, rows: int, *, european: bool) -> None:
    """Plain numbers in UTF-8; or dates, semicolons and decimal commas in UTF-16."""
    readings = np.random.default_rng(0).uniform(20, 200, (rows, CHANNELS))
    start = datetime(2025, 3, 14)
    lines = [["time" if european else "time (s)", *(f"TC{channel} (°C)" for channel in range(CHANNELS))]]
    for second, row in enumerate(readings):
        lines.append([str(start + timedelta(seconds=second) if european else second), *(f"{x:.2f}" for x in row)])
    text = "".join(",".join(line) + "\n" for line in lines)
    path.write_bytes(text.replace(",", ";").replace(".", ",").encode("utf-16") if european else text.encode())


def write_logger_file(path: Path, rows: int, kind: str) -> None:
    """Four channels with a bad reading in every hundred rows, as the tests write a logger's file."""
    readings = np.resize(READINGS, (rows, len(NAMES)))
    readings[::100, 1] = np.nan
    path.write_text(WRITERS[kind](readings), encoding="utf-8")
    times, *channels = read_log(path)
    np.testing.assert_allclose(times, INTERVAL * np.arange(rows), atol=1e-6)
    np.testing.assert_allclose(np.column_stack(channels) - 273.15, readings)


def read_log(path: Path) -> list[np.ndarray]:
    table = read_table(path, is_log=True)
    names = [f"TC{channel}" for channel in range(CHANNELS)] if table.find("TC0") else NAMES
    return [table.times(missing="nan"), *(table.column(name, "temperature", missing="nan") for name in names)]


def cost(path: Path) -> tuple[float, float]:
    """Seconds and MiB."""
    start = time.process_time()
    read_log(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    read_log(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def command_seconds(*words: str) -> float:
    """For the whole process, start-up included."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "tcc_fem", "conductance", COLUMN, *words], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000)
    usual = parser.parse_args().rows
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for kind in ("plain", "european", *LOGGERS):
            for rows in (usual, 10 * usual):
                if kind in LOGGERS:
                    write_logger_file(path, rows, kind)
                else:
                    write_log(path, rows, european=kind == "european")
                results.append([kind, rows, path.stat().st_size / 2**20, *cost(path)])
    print(format_table(["Log", "Rows", "File\nMiB", "Time\ns", "Memory\nMiB"], results))
    for words in ((), ("--all-models",)):
        median = statistics.median(command_seconds(*words) for _ in range(5))
        print(f"{' '.join(['tcc-fem conductance', *words])}: {median:.2f} s")


if __name__ == "__main__":
    main()
