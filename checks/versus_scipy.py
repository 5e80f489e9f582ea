"""Times /v1/stream/fit beside the same objective under SciPy's Nelder-Mead.

TABLE has the columns flow (veh/h), speed (mph) and density (veh/mi), under one row of headings.
The times are a benchmark. It fails if Platoon's fit is worse than SciPy's, or misstates its error.
"""

import argparse
import statistics
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from service import serving, timed

RUNS = 3
KM_PER_MILE = 1.609344
FIELDS = ["free_speed_kmh", "speed_at_capacity_kmh", "capacity_vph", "jam_density_vpkm"]


def error(stream: Any, readings: Any, nodes: int = 1000) -> float:
    free, critical, capacity, jam = stream
    most = jam * free * critical / (2 * free - critical)
    if not (free / 2 <= critical <= free and 0 < capacity <= most):
        return 1.0
    m = free / (jam * critical**2)
    c1, c2, c3 = m * (2 * critical - free), m * (free - critical) ** 2, 1 / capacity - m
    density = jam * np.linspace(1e-4, 1, nodes) ** 2
    room = 1 / density - c1
    root = np.sqrt(np.maximum((room - c3 * free) ** 2 + 4 * c2 * c3, 0))
    speed = 2 * (room * free - c2) / (room + c3 * free + root)
    scale = readings.max(axis=0)
    curve = np.column_stack([speed * density, speed, density]) / scale
    return float(np.mean(cKDTree(curve).query(readings / scale)[0] ** 2))


def run_scipy(table: Path) -> Any:
    readings = read(table)
    flow, speed, density = np.quantile(readings, [0.99, 0.9, 1], axis=0).diagonal()
    start = [speed, 0.8 * speed, flow, density]
    return minimize(error, start, args=(readings,), method="Nelder-Mead", options={"xatol": 0.1})


def read(table: Path) -> Any:
    return np.loadtxt(table, delimiter=",", skiprows=1) * [1, KM_PER_MILE, 1 / KM_PER_MILE]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, metavar="TABLE")
    table = parser.parse_args().table
    heading, *rows = table.read_text().splitlines()
    with serving() as service:

        def fit(copies: int) -> tuple[float, Any]:
            body = "\n".join([heading, *rows * copies]).encode()
            return timed(lambda: service.post("/v1/stream/fit?units=us", body))

        runs = [(fit(1), fit(10), timed(lambda: run_scipy(table))) for _ in range(RUNS)]
    ours_s, tenfold_s, theirs_s = (statistics.median(run[i][0] for run in runs) for i in range(3))
    (_, answer), _, (_, found) = runs[0]
    ours = [answer["stream"][field] for field in FIELDS]
    print(f"{len(rows)} rows; median of {RUNS} runs, in turn")
    errors = []
    for name, time_s, stream in [("Platoon", ours_s, ours), ("SciPy", theirs_s, found.x)]:
        errors.append(error(stream, read(table), nodes=40_000))
        print(f"{name}: {time_s:.3f} s, {np.round(stream, 1)}, error {errors[-1]:.7f}")
    print(f"Platoon reports {answer['error']:.7f}; SciPy made {found.nfev} evaluations")
    print(f"Platoon fits seven models {theirs_s / ours_s:.0f} times as fast as SciPy fits one")
    print(f"Ten times the rows take {tenfold_s / ours_s:.1f} times as long")
    assert errors[0] < 1.001 * errors[1] and abs(answer["error"] / errors[0] - 1) < 0.001


if __name__ == "__main__":
    main()
