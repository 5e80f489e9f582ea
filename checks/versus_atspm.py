"""Times /v1/progression beside atspm on a million events, and compares their answers.

DATA holds events.csv and detectors.csv. The log is repeated under new signal ids. Both start from
the files on disk; Platoon's time includes their upload by curl.
The times are a benchmark. It fails if the two differ in any bin but the log's first.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from atspm import SignalDataProcessor

from service import serving, timed

RUNS = 5


def repeated(table: Path, column: int, copies: int) -> str:
    heading, *rows = table.read_text().splitlines()
    lines = [heading]
    for copy in range(copies):
        for row in rows:
            cells = row.split(",")
            cells[column] = str(int(cells[column]) + 1000 * copy)
            lines.append(",".join(cells))
    return "\n".join(lines) + "\n"


def run_atspm(events: Path, detectors: Path) -> Any:
    wanted = [{"name": "arrival_on_green", "params": {"latency_offset_seconds": 0}}]
    wanted.append({"name": "platoon_ratio", "params": {}})
    files = {"raw_data": str(events), "detector_config": str(detectors)}
    processor = SignalDataProcessor(**files, bin_size=15, verbose=0, aggregations=wanted)
    processor.load()
    processor.aggregate()
    fields = "TimeStamp, DeviceId, Phase, Total_Actuations, Percent_AOG"
    return processor.conn.query(f"SELECT {fields} FROM platoon_ratio").fetchall()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    data = parser.parse_args().data
    copies = 1 + 1_000_000 // (data / "events.csv").read_text().count("\n")
    with tempfile.TemporaryDirectory() as work, serving() as service:
        files = {name: Path(work, f"{name}.csv") for name in ("events", "detectors")}
        files["events"].write_text(repeated(data / "events.csv", 1, copies))
        files["detectors"].write_text(repeated(data / "detectors.csv", 0, copies))

        def run_platoon() -> Any:
            parts = [word for name, file in files.items() for word in ("-F", f"{name}=@{file}")]
            command = ["curl", "-sf", "--noproxy", "*", *parts, f"{service.address}/v1/progression"]
            return json.loads(subprocess.check_output(command))

        runs = [(timed(run_platoon), timed(lambda: run_atspm(**files))) for _ in range(RUNS)]
        peak_mb = service.memory_mb()
    ours_s, theirs_s = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
    (_, answer), (_, rows) = runs[0]
    theirs = {(start.isoformat(), str(signal), phase): rest for start, signal, phase, *rest in rows}
    differing = [
        bin["start"]
        for bin in answer["bins"]
        for count, share in [theirs[bin["start"], bin["signal"], bin["phase"]]]
        if count != bin["arrivals"] or abs(share - bin["arrivals_on_green"]) > 1e-6
    ]
    print(f"{answer['events']['rows']} events; median of {RUNS} runs, in turn")
    print(f"Platoon {ours_s:.2f} s and {peak_mb:.0f} MB; atspm {theirs_s:.2f} s")
    print(f"Platoon is {theirs_s / ours_s:.1f} times as fast")
    print(f"{len(differing)} of {len(theirs)} bins differ, at {sorted(set(differing))}")
    assert set(differing) <= {min(bin["start"] for bin in answer["bins"])}


if __name__ == "__main__":
    main()
