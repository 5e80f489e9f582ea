"""Lets SUMO judge the given offsets, tlsCoordinator's and Platoon's.

Each SCENARIO is a directory with a .sumocfg, or with one *.net.xml and some *.rou.xml (gzipped or
not). The score is the mean, over vehicles and seeds, of time loss plus the wait to enter.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import sumo

SUMO_HOME = Path(sumo.SUMO_HOME)
Command = list[str | Path]


@dataclass
class Scenario:
    name: str
    net: Path
    routes: list[Path]
    additional: list[Path]
    begin: str = "0"


@dataclass
class Score:
    mean_s: float
    standard_error_s: float

    def __str__(self) -> str:
        return f"{self.mean_s:.1f} ± {self.standard_error_s:.1f} s"


def read_scenario(directory: Path, work: Path) -> Scenario:
    """Links the files into `work`, because detectors write their output beside their file."""
    for file in directory.iterdir():
        (work / file.name).symlink_to(file.resolve())
    config = next(work.glob("*.sumocfg"), None)
    if config is None:
        net = next(work.glob("*.net.xml*"))
        return Scenario(directory.name, net, sorted(work.glob("*.rou.xml*")), [])
    values = {item.tag: item.get("value", "") for item in ElementTree.parse(config).iter()}

    def files(option: str) -> list[Path]:
        return [work / name.strip() for name in values.get(option, "").split(",") if name]

    net, routes, additional = files("net-file")[0], files("route-files"), files("additional-files")
    return Scenario(directory.name, net, routes, additional, values.get("begin", "0"))


def option(flag: str, paths: list[Path]) -> Command:
    return [flag, ",".join(map(str, paths))] if paths else []


def run(command: Command) -> float:
    """Returns the seconds that it took."""
    start = time.perf_counter()
    environment = {**os.environ, "SUMO_HOME": str(SUMO_HOME)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))}\n{done.stderr}")
    return time.perf_counter() - start


def tls_coordinator(scenario: Scenario, output: Path) -> float:
    """It reads one file of routed vehicles and one of programs. Making those is not timed."""
    routed = output.with_name("routed.xml")
    router: Command = [SUMO_HOME / "bin/duarouter", "-n", scenario.net, "-o", routed]
    router += option("-r", scenario.routes) + option("-a", scenario.additional)
    run([*router, "--skip-new-routes", "--ignore-errors", "--no-warnings"])
    programs = [path for path in scenario.additional if b"<tlLogic" in path.read_bytes()]
    script: Command = [sys.executable, SUMO_HOME / "tools/tlsCoordinator.py", "-n", scenario.net]
    return run([*script, "-r", routed, *option("-a", programs[-1:]), "-o", output])


def simulate(scenario: Scenario, offsets: list[Path], seed: int) -> float:
    """Runs until the last vehicle has arrived, so that none is left out of the mean."""
    trips = scenario.net.with_name(f"trips-{uuid.uuid4()}.xml")
    command: Command = [SUMO_HOME / "bin/sumo", "-n", scenario.net, "-b", scenario.begin]
    command += option("-r", scenario.routes) + option("-a", scenario.additional + offsets)
    run([*command, "--seed", str(seed), "--tripinfo-output", trips, "--no-warnings", "-X", "never"])
    return statistics.fmean(
        float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"])
        for trip in ElementTree.parse(trips).iter("tripinfo")
    )


def score(scenario: Scenario, offsets: list[Path], seeds: int) -> Score:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        losses = list(pool.map(lambda seed: simulate(scenario, offsets, seed), range(1, seeds + 1)))
    return Score(statistics.fmean(losses), statistics.stdev(losses) / seeds**0.5)


def judge(directory: Path, platoon: Command, seeds: int) -> float:
    """Prints a row, and returns how far Platoon's loss lies below the better rival's, in %."""
    with tempfile.TemporaryDirectory() as work:
        scenario = read_scenario(directory, Path(work))
        theirs, ours = Path(work, "theirs.add.xml"), Path(work, "ours.add.xml")
        their_time_s = tls_coordinator(scenario, theirs)
        files = option("-r", scenario.routes) + option("-a", scenario.additional)
        our_time_s = run([*platoon, "-n", scenario.net, *files, "-o", ours])
        given, rival, own = (score(scenario, plan, seeds) for plan in ([], [theirs], [ours]))
    gain = 100 * (1 - own.mean_s / min(given.mean_s, rival.mean_s))
    cells = [scenario.name, given, rival, own, f"{-gain:+.1f} %"]
    cells += [f"{their_time_s:.2f} s", f"{our_time_s:.2f} s"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path, metavar="SCENARIO")
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    parser.add_argument("--flags", default="", help="more flags for platoon optimize")
    parser.add_argument("--seeds", type=int, default=3, choices=range(2, 101), metavar="2..100")
    parser.add_argument("--least-gain", type=float, default=-3, help="fail below this, in per cent")
    arguments = parser.parse_args()
    platoon: Command = [arguments.platoon, "optimize", *arguments.flags.split()]
    print("| Scenario | As given | tlsCoordinator | Platoon | Against the better |", end=" ")
    print("tlsCoordinator's time | Platoon's time |\n|---|--:|--:|--:|--:|--:|--:|")
    gains = [judge(directory, platoon, arguments.seeds) for directory in arguments.scenarios]
    if min(gains) < arguments.least_gain:
        sys.exit(f"Platoon gained {min(gains):.1f} %, less than {arguments.least_gain} %.")


if __name__ == "__main__":
    main()
