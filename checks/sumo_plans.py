"""Lets SUMO judge whole plans: the one in force, that of SUMO's Webster chain, and Platoon's.

Each SCENARIO is as for sumo_judge.py, or a UTDF file. Trips are routed once, by duarouter, so that
every plan meets the same routes. A UTDF file is converted with each plan, and its rival is
Platoon's own offsets. With the flags `--change offsets`, the rival is tlsCoordinator alone.
The score is the mean, over vehicles and seeds, of time loss plus the wait to enter.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sumo_judge import (
    SUMO_HOME,
    Command,
    Scenario,
    Score,
    option,
    read_scenario,
    run,
    score,
    tls_coordinator,
)


@dataclass
class Row:
    given: Score
    rival: Score | None
    own: Score
    answer: dict[str, Any]
    retime_s: float


def routed_once(scenario: Scenario) -> Scenario:
    if not any(b"<trip " in path.read_bytes() for path in scenario.routes):
        return scenario
    routed = scenario.net.with_name("routed-once.xml")
    router: Command = [SUMO_HOME / "bin/duarouter", "-n", scenario.net, "-o", routed]
    run(
        [*router, *option("-r", scenario.routes), "--ignore-errors", "--no-warnings", "-X", "never"]
    )
    return replace(scenario, routes=[routed])


def webster_chain(scenario: Scenario) -> list[Path]:
    """tlsCycleAdaptation.py sets cycle and splits, and tlsCoordinator.py then the offsets."""
    splits, offsets = (scenario.net.with_name(f"{name}.add.xml") for name in ("splits", "offsets"))
    routed = scenario.net.with_name("webster-routes.xml")
    router: Command = [SUMO_HOME / "bin/duarouter", "-n", scenario.net, "-o", routed]
    router += option("-r", scenario.routes) + option("-a", scenario.additional)
    run([*router, "--skip-new-routes", "--ignore-errors", "--no-warnings", "-X", "never"])
    files: Command = ["-n", scenario.net, "-r", routed]
    webster: Command = [sys.executable, SUMO_HOME / "tools/tlsCycleAdaptation.py", *files]
    run([*webster, "-u", "-y", "3", "-g", "5", "-b", scenario.begin, "-o", splits])
    run(
        [sys.executable, SUMO_HOME / "tools/tlsCoordinator.py", *files, "-a", splits, "-o", offsets]
    )
    return [splits, offsets]


def platoon_files(scenario: Scenario, plan: Sequence[Path] = ()) -> Command:
    config = next(scenario.net.parent.glob("*.sumocfg"), None)
    files: Command = ["-c", config] if config else ["-n", scenario.net]
    return files + option("-r", scenario.routes) + option("-a", [*scenario.additional, *plan])


def retime(command: Command) -> tuple[dict[str, Any], float]:
    start = time.perf_counter()
    done = subprocess.run([*command, "--json"], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return json.loads(done.stdout), time.perf_counter() - start


def actuated(scenario: Scenario) -> Scenario:
    """The same programs, actuated. A green without bounds gets netconvert's, 5 to 50 s."""
    tree = ElementTree.parse(scenario.net)
    for program in tree.iter("tlLogic"):
        program.set("type", "actuated")
        for phase in program.iter("phase"):
            state = phase.attrib["state"].lower()
            if "g" in state and "y" not in state:
                phase.attrib = {"minDur": "5", "maxDur": "50", **phase.attrib}
    scenario.net.unlink()
    tree.write(scenario.net)
    return scenario


def judge_scenario(directory: Path, work: Path, arguments: argparse.Namespace) -> Row:
    scenario, ours = routed_once(read_scenario(directory, work)), work / "ours.add.xml"
    scenario = actuated(scenario) if arguments.actuated else scenario
    command = [arguments.platoon, "retime", *platoon_files(scenario), *arguments.flags.split()]
    answer, retime_s = retime([*command, "-o", ours])
    given, own = (score(scenario, plan, arguments.seeds) for plan in ([], [ours]))
    rival = None
    if "--change offsets" in arguments.flags and not arguments.no_rival:
        tls_coordinator(scenario, work / "theirs.add.xml")
        rival = score(scenario, [work / "theirs.add.xml"], arguments.seeds)
    elif not arguments.no_rival:
        rival = score(scenario, webster_chain(scenario), arguments.seeds)
    return Row(given, rival, own, answer, retime_s)


def judge_utdf(file: Path, work: Path, arguments: argparse.Namespace) -> Row:
    def converted(plan: Path) -> Score:
        directory, links = work / f"{plan.stem}-sumo", work / f"{plan.stem}-run"
        run([arguments.platoon, "convert", plan, "--to", "sumo", "-o", directory])
        links.mkdir()
        return score(read_scenario(directory, links), [], arguments.seeds)

    offsets, ours = work / "offsets.csv", work / "ours.csv"
    answer, retime_s = retime(
        [arguments.platoon, "retime", file, *arguments.flags.split(), "-o", ours]
    )
    run([arguments.platoon, "optimize", file, "-o", offsets])
    rival = None if arguments.no_rival else converted(offsets)
    return Row(converted(file), rival, converted(ours), answer, retime_s)


def report(name: str, row: Row) -> float:
    """Prints a row, and returns how far Platoon's loss lies below the better rival's, in %."""
    best_s = min(own.mean_s for own in (row.given, row.rival) if own)
    gain = 100 * (1 - row.own.mean_s / best_s)
    simulated = row.answer.get("simulated")
    is_promised = simulated and not row.answer["kept_plan_in_force"]
    promised_s = simulated["gain_s"]["mean"] if simulated and is_promised else 0
    cells = [name, row.given, row.rival or "", row.own, f"{-gain:+.1f} %", f"{promised_s:.1f} s"]
    cells += [f"{row.given.mean_s - row.own.mean_s:.1f} s", f"{row.retime_s:.1f} s"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path, metavar="SCENARIO")
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    parser.add_argument("--flags", default="--fixed-time", help="flags for platoon retime")
    parser.add_argument("--seeds", type=int, default=3, choices=range(2, 101), metavar="2..100")
    parser.add_argument("--actuated", action="store_true", help="make the signals actuated first")
    parser.add_argument(
        "--no-rival", action="store_true", help="compare only with the plan in force"
    )
    parser.add_argument("--least-gain", type=float, default=-3, help="fail below this, in per cent")
    arguments = parser.parse_args()
    print(
        "| Scenario | As given | Rival | Platoon | Against the better | Promised | Gained | Time |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    gains = []
    for path in arguments.scenarios:
        with tempfile.TemporaryDirectory() as work:
            judge = judge_scenario if path.is_dir() else judge_utdf
            gains.append(report(path.stem, judge(path, Path(work), arguments)))
    if min(gains) < arguments.least_gain:
        sys.exit(f"Platoon gained {min(gains):.1f} %, less than {arguments.least_gain} %.")


if __name__ == "__main__":
    main()
