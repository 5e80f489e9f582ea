"""A benchmark: the vehicle model's time beside SUMO's, its gain from threads, and how it grows.

Each SCENARIO is as for sumo_judge.py. No time includes reading the files.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from sumo_judge import SUMO_HOME, Command, Scenario, option, read_scenario, run
from sumo_plans import platoon_files, routed_once

ROOT = Path(__file__).parent.parent


def sumo_s(scenario: Scenario, *flags: str) -> float:
    """As SUMO itself reports it."""
    command: Command = [SUMO_HOME / "bin/sumo", "-n", scenario.net, "-b", scenario.begin, *flags]
    command += option("-r", scenario.routes) + option("-a", scenario.additional)
    command += ["-W", "-X", "never", "--no-step-log", "--verbose"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.findall(r"Duration: ([\d.]+)s", printed)[0])


def measured(command: Command, threads: int) -> tuple[float, float]:
    """The seconds that it took, and its peak memory in MB."""
    start = time.perf_counter()
    environment = {**os.environ, "RAYON_NUM_THREADS": str(threads)}
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def compare(directory: Path, work: Path, platoon: str) -> None:
    scenario, street = routed_once(read_scenario(directory, work)), work / "street.json"
    run([platoon, "convert", *platoon_files(scenario), "--to", "street", "-o", street])
    bench: Command = ["cargo", "bench", "-q", "--bench", "vehicles", "--", street]
    own = json.loads(subprocess.run(bench, cwd=ROOT, capture_output=True, check=True).stdout)
    micro_s, meso_s = sumo_s(scenario), sumo_s(scenario, "--mesosim", "--meso-junction-control")
    one_s, two_s = (
        measured([platoon, "retime", street, "--effort", "quick"], n)[0] for n in (1, 2)
    )
    cells = [directory.name, f"{1000 * own['run_s']:.1f} ms", f"{micro_s:.1f} s"]
    cells += [f"{micro_s / own['run_s']:,.0f}", f"{meso_s / own['run_s']:.0f}"]
    cells += [f"{two_s:.1f} s", f"{one_s / two_s:.2f}"]
    print("|", " | ".join(cells), "|", flush=True)


def corridor(signals: int, hours: int) -> dict[str, Any]:
    """An invented main street, from which a tenth turns off at each signal, and as many join."""
    junctions = [
        {"id": f"{side}{place}", "x_m": 300 * place, "y_m": y_m}
        for place in range(signals + 2)
        for side, y_m in (("M", 0), ("N", 150), ("S", -150))
    ]
    roads: list[dict[str, Any]] = []
    for place in range(1, signals + 1):
        here, onward = f"M{place}", f"M{place + 1}"
        main = [(onward, 900, "2"), (f"S{place}", 100, "2")]
        side = [(f"N{place}", 200, "4"), (onward, 100, "4")]
        for start, lanes, turns in ((f"M{place - 1}", 2, main), (f"S{place}", 1, side)):
            listed = [{"to": to, "flow_vph": flow, "protected": [own]} for to, flow, own in turns]
            roads.append({"from": start, "to": here, "lanes": lanes, "turns": listed})
    phases = [{"id": "2", "split_s": 40}, {"id": "4", "split_s": 30}]
    controllers = [{"id": f"M{place + 1}", "phases": phases} for place in range(signals)]
    street = {"junctions": junctions, "roads": roads, "controllers": controllers}
    return {"version": 1, "period": {"begin_s": 0, "end_s": 3600 * hours}, **street}


def growth(work: Path, platoon: str) -> None:
    def cost(signals: int, hours: int) -> tuple[float, float]:
        (work / "corridor.json").write_text(json.dumps(corridor(signals, hours)))
        return min(measured([platoon, "simulate", work / "corridor.json"], 1) for _ in range(3))

    base = cost(30, 1)
    print(f"\n`simulate` on 30 signals for an hour takes {base[0]:.2f} s and {base[1]:.0f} MB.")
    for name, larger in (("signals", cost(300, 1)), ("hours", cost(30, 10))):
        time_ratio, memory_ratio = (own / first for own, first in zip(larger, base, strict=True))
        print(
            f"Ten times the {name}: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory."
        )


def whole_file(file: Path, platoon: str) -> None:
    jobs = (["optimize"], ["retime", "--judge", "profile"], ["retime"])
    costs = [measured([platoon, *job, file], 2) for job in jobs]
    cells = [
        f"{' '.join(job)}: {s:.1f} s, {mb:.0f} MB" for job, (s, mb) in zip(jobs, costs, strict=True)
    ]
    print(f"{file.stem}.", "; ".join(cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="SCENARIO_OR_UTDF")
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    arguments = parser.parse_args()
    print(
        "| Scenario | One run | `sumo` | Ratio | Ratio to `--mesosim` | Quick `retime` |", end=" "
    )
    print("Two threads against one |\n|---|--:|--:|--:|--:|--:|--:|")
    for directory in filter(Path.is_dir, arguments.paths):
        with tempfile.TemporaryDirectory() as work:
            compare(directory, Path(work), arguments.platoon)
    with tempfile.TemporaryDirectory() as work:
        growth(Path(work), arguments.platoon)
    for file in filter(Path.is_file, arguments.paths):
        whole_file(file, arguments.platoon)


if __name__ == "__main__":
    main()
