"""Times `platoon optimize --events` on a day and on a week of 20 simulated signals.

An hour of SUMO's log is repeated, each time with other pulses missed. Every signal also gets the
events that a real controller logs and Platoon passes over, up to about 17,000 rows an hour.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from logged_corridor import START, Event, detectors_csv, events_csv, invent, logged

SIGNALS = 20
MOST_MB = 1000


def with_clutter(events: list[Event]) -> list[Event]:
    """Each pulse ends, and comes again on four detectors at the stop line."""
    more = [
        (time_s + later_s + (code == 81) / 2, signal, code, channel + 32 * later_s)
        for time_s, signal, own, channel in events
        if own == 82
        for later_s in range(5)
        for code in (82, 81)
        if later_s or code == 81
    ]
    return [event for event in events + more if event[0] < 3600]


def write_days(path: Path, events: list[Event], days: int) -> int:
    """Returns the rows."""
    heading, *rows = events_csv(events).splitlines(keepends=True)
    chance, count = random.Random(0), 0
    hours = [
        "".join(row for row in rows if ",82," not in row or chance.random() > 0.05)
        for _ in range(6)
    ]
    with path.open("w") as file:
        file.write(heading)
        for hour in range(24 * days):
            when = (START + timedelta(hours=hour)).isoformat(" ", "hours")
            file.write(hours[hour % 6].replace(START.isoformat(" ", "hours"), when))
            count += hours[hour % 6].count("\n")
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    platoon = parser.parse_args().platoon
    print("| Days | Rows | File | Time | For a million rows | Memory |\n|--:" + "|--:" * 5 + "|")
    paces_s = []
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        # Its cycle of 80 s divides the hour.
        corridor = invent(work, 21, count=SIGNALS)
        events, log, table = (
            with_clutter(logged(corridor, []).events),
            work / "log.csv",
            work / "table.csv",
        )
        table.write_text(detectors_csv(corridor, names_upstream=False))
        for days in (1, 7):
            rows, started = write_days(log, events, days), time.perf_counter()
            command = [platoon, "optimize", "--events", str(log), "--detectors", str(table)]
            with (work / "report").open("w") as report:
                _, status, usage = os.wait4(subprocess.Popen(command, stdout=report).pid, 0)
            time_s, memory_mb = time.perf_counter() - started, usage.ru_maxrss / 1000
            paces_s.append(time_s / rows * 1e6)
            size = f"{rows:,} | {log.stat().st_size / 1e6:,.0f} MB"
            print(
                f"| {days} | {size} | {time_s:.1f} s | {paces_s[-1]:.2f} s | {memory_mb:.0f} MB |"
            )
            if status != 0 or memory_mb > MOST_MB or paces_s[-1] > 1.5 * paces_s[0]:
                sys.exit("It failed, took over 1 GB, or slowed down with the size.")


if __name__ == "__main__":
    main()
