"""Checks that the vehicle model ranks varied plans as SUMO does, by Spearman's correlation.

Each SCENARIO is as for sumo_judge.py. The plans are the one in force, its best offsets, and the
profile model's proposals at five cycles: with new splits, and with the old ones stretched.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sumo_judge import Command, Scenario, read_scenario, run, simulate
from sumo_plans import platoon_files, routed_once

CYCLES_S = (50, 64, 80, 100, 130)


def varied_plans(scenario: Scenario, platoon: str, work: Path) -> list[list[Path]]:
    requests = [["--change", "offsets"]] + [
        ["--change", change, "--min-cycle-s", str(cycle_s), "--max-cycle-s", str(cycle_s)]
        for cycle_s in CYCLES_S
        for change in ("cycle,splits,offsets", "cycle")
    ]
    command: Command = [platoon, "retime", *platoon_files(scenario), "--fixed-time"]
    plans = [work / f"plan-{place}.add.xml" for place in range(len(requests))]
    for flags, plan in zip(requests, plans, strict=True):
        run([*command, "--judge", "profile", "--effort", "quick", *flags, "-o", plan])
    return [[], *([plan] for plan in plans)]


def modelled_s(scenario: Scenario, plan: list[Path], platoon: str) -> float:
    command: Command = [platoon, "simulate", *platoon_files(scenario, plan), "--json"]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return float(answer["loss_s"]["mean"])


def correlation(directory: Path, work: Path, platoon: str, seeds: int) -> float:
    scenario = routed_once(read_scenario(directory, work))
    plans = varied_plans(scenario, platoon, work)

    def in_sumo_s(plan: list[Path]) -> float:
        return statistics.fmean(simulate(scenario, plan, seed) for seed in range(1, seeds + 1))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        theirs = list(pool.map(in_sumo_s, plans))
    ours = [modelled_s(scenario, plan, platoon) for plan in plans]
    rho = statistics.correlation(*(ranks(losses) for losses in (theirs, ours)))
    pairs = ", ".join(f"{a:.0f}/{b:.0f}" for a, b in sorted(zip(theirs, ours, strict=True)))
    print(f"| {directory.name} | {rho:.2f} | {pairs} |", flush=True)
    return rho


def ranks(values: list[float]) -> list[float]:
    """Ties share their mean rank."""
    return [sum((other < own) + (other <= own) for other in values) / 2 for own in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path, metavar="SCENARIO")
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--least", type=float, default=0.8, help="fail below this correlation")
    arguments = parser.parse_args()
    print("| Scenario | Correlation | Losses, SUMO's/ours |\n|---|--:|---|")
    found = []
    for directory in arguments.scenarios:
        with tempfile.TemporaryDirectory() as work:
            found.append(correlation(directory, Path(work), arguments.platoon, arguments.seeds))
    if min(found) < arguments.least:
        sys.exit(f"A correlation of {min(found):.2f} is below {arguments.least}.")


if __name__ == "__main__":
    main()
