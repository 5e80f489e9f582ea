"""Small experiments, each on one junction, that hold the vehicle model's constants against SUMO.

A capacity is the vehicles an hour that pass from a standing queue. A loss is the mean, in seconds.
The check fails if any differs from SUMO's by more than a share.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from sumo_judge import SUMO_HOME, run

ARMS = {"W": (-400, 0), "E": (400, 0), "N": (0, 400), "S": (0, -400)}
COUNTED_S = (300, 2400)
QUEUE_VPH = 1700


@dataclass
class Experiment:
    name: str
    flows_vph: dict[str, int]
    """By their two arms, such as WE. The first is the one that is measured."""
    green_s: int = 0
    """Of the arms W and E, in a cycle of 60 s. With none, they have the priority."""
    lanes: int = 1
    is_capacity: bool = True
    speed_mps: float = 13.89
    radius_m: float = 0
    """Of a roundabout in the junction's place."""
    side_m: float = 0
    """How far before the junction the minor roads R and L join arm W, from its right and left."""


EXPERIMENTS = [
    *(Experiment(f"through, {green} s green", {"WE": QUEUE_VPH}, green) for green in (6, 15, 40)),
    *(Experiment(f"right turn, {green} s green", {"WS": QUEUE_VPH}, green) for green in (10, 30)),
    *(
        Experiment(f"permitted left against {flow}", {"WN": 1200, "EW": flow}, 40)
        for flow in (200, 500, 800)
    ),
    *(
        Experiment(
            f"cross street after {flow} lefts", {"SN": QUEUE_VPH, "WN": flow, "EW": 1200}, 42
        )
        for flow in (1, 60, 600)
    ),
    Experiment("shared left against 400", {"WE": 1200, "WN": 200, "EW": 400}, 40),
    *(
        Experiment(f"minor {turn} against {flow}", {arms: 1200, "WE": flow})
        for turn, arms in (("merge", "SE"), ("crossing", "SN"))
        for flow in (300, 800, 1200)
    ),
    Experiment("loss, one lane", {"WE": 500}, 27, is_capacity=False),
    Experiment("loss, two lanes", {"WE": 1200}, 27, 2, is_capacity=False),
    Experiment("loss, left turn", {"WN": 300}, 27, is_capacity=False),
    *(
        Experiment(f"merge at 30 km/h against {flow}", {"SE": 1200, "WE": flow}, speed_mps=8.33)
        for flow in (300, 800)
    ),
    *(
        Experiment(
            f"roundabout of {radius} m, {lanes} lanes, against {flow}",
            {"SN": 1500 * lanes, "WE": flow},
            lanes=lanes,
            radius_m=radius,
        )
        for radius, lanes in ((14, 1), (25, 1), (20, 2))
        for flow in (1, 300 * lanes, 700 * lanes)
    ),
    *(
        Experiment(
            f"minor {turn} into a queue of {flow}, {side} m before a signal",
            {arms: 600, "WE": flow, "EW": 300},
            27,
            side_m=side,
        )
        for turn, arms in (("right", "RE"), ("left", "LE"), ("crossing", "RL"))
        for side in (25, 70)
        for flow in (400, 700, 1000)
    ),
    *(
        Experiment(
            f"through, {green} s green, {side} m after a junction",
            {"WE": QUEUE_VPH, "RL": 1},
            green,
            side_m=side,
        )
        for side in (25, 45, 70)
        for green in (12, 27)
    ),
    *(
        Experiment(
            f"left turn, {side} m after a junction",
            {"WN": 1200, "EW": 400, "RL": 1},
            40,
            side_m=side,
        )
        for side in (25, 70)
    ),
    Experiment("through, 25 m after a busy crossing", {"WE": QUEUE_VPH, "RL": 300}, 12, side_m=25),
    Experiment("minor merge, unopposed", {"SE": QUEUE_VPH}),
    Experiment("minor crossing, unopposed", {"SN": QUEUE_VPH}),
]


def side_junction(side_m: float, lanes: str) -> tuple[str, str]:
    places = {"J": 0, "R": -400, "L": 400}
    nodes = "".join(f'<node id="{node}" x="{-side_m}" y="{y}"/>' for node, y in places.items())
    roads = [("in", "J", "C", 2), ("out", "C", "J", 2)]
    roads += [own for arm in "RL" for own in ((f"{arm}C", arm, "J", 1), (f"C{arm}", "J", arm, 1))]
    edges = "".join(
        f'<edge id="{road}" from="{start}" to="{end}" {lanes} priority="{rank}"/>'
        for road, start, end, rank in roads
    )
    return nodes, edges


def write_scenario(experiment: Experiment, work: Path) -> list[str | Path]:
    kind = "traffic_light" if experiment.green_s else "priority"
    nodes = "".join(f'<node id="{arm}" x="{x}" y="{y}"/>' for arm, (x, y) in ARMS.items())
    lanes = f'numLanes="{experiment.lanes}" speed="{experiment.speed_mps}"'
    edges = ""
    for arm, following in zip("WSEN", "SENW", strict=True):
        inner = arm.lower() if experiment.radius_m else "C"
        rank = f'{lanes} priority="{2 if arm in "WE" else 1}"'
        if arm == "W" and experiment.side_m:
            side_nodes, side_edges = side_junction(experiment.side_m, lanes)
            nodes, edges, inner = nodes + side_nodes, edges + side_edges, "J"
        edges += f'<edge id="{arm}C" from="{arm}" to="{inner}" {rank}/>'
        edges += f'<edge id="C{arm}" from="{inner}" to="{arm}" {rank}/>'
        if experiment.radius_m:
            x, y = (experiment.radius_m * along / 400 for along in ARMS[arm])
            nodes += f'<node id="{inner}" x="{x}" y="{y}"/>'
            edges += f'<edge id="{inner}" from="{inner}" to="{following.lower()}" {lanes}/>'
    if experiment.radius_m:
        edges += '<roundabout nodes="w s e n" edges="w s e n"/>'
    (work / "n.xml").write_text(f'<nodes>{nodes}<node id="C" x="0" y="0" type="{kind}"/></nodes>')
    (work / "e.xml").write_text(f"<edges>{edges}</edges>")
    net, routes = work / "x.net.xml", work / "x.rou.xml"
    files: list[str | Path] = ["-n", work / "n.xml", "-e", work / "e.xml", "-o", net]
    run([SUMO_HOME / "bin/netconvert", *files, "--no-turnarounds", "--tls.left-green.time", "0"])
    tree = ElementTree.parse(net)
    for program in tree.iter("tlLogic"):
        durations = (experiment.green_s, 3, 54 - experiment.green_s, 3)
        for phase, duration in zip(program, durations, strict=True):
            phase.set("duration", str(duration))
    tree.write(net)
    flows = "".join(
        f'<flow id="{arms}" begin="0" end="{COUNTED_S[1]}" period="exp({flow / 3600})" '
        f'from="{arms[0]}C" to="C{arms[1]}" departLane="best" departSpeed="max"/>'
        for arms, flow in experiment.flows_vph.items()
    )
    routes.write_text(f"<routes>{flows}</routes>")
    return ["-n", net, "-r", routes]


def hourly(arrivals_s: list[float]) -> float:
    begin, end = COUNTED_S
    return sum(begin <= time_s < end for time_s in arrivals_s) * 3600 / (end - begin)


def in_sumo(experiment: Experiment, files: list[str | Path], trips: Path, seed: int) -> float:
    end = COUNTED_S[1] + (0 if experiment.is_capacity else 300)
    options: list[str | Path] = ["--seed", str(seed), "--end", str(end), "--tripinfo-output", trips]
    run([SUMO_HOME / "bin/sumo", *files, *options, "-W", "-X", "never"])
    arms = next(iter(experiment.flows_vph))
    own = [trip.attrib for trip in ElementTree.parse(trips).iter("tripinfo")]
    if experiment.is_capacity:
        return hourly([float(trip["arrival"]) for trip in own if trip["id"].startswith(arms)])
    return statistics.fmean(float(trip["timeLoss"]) for trip in own)


def in_platoon(experiment: Experiment, files: list[str | Path], platoon: str, seed: int) -> float:
    options = ["--json", "--seeds", "1", "--seed", str(seed), "--trajectories-s", "2400"]
    command = [platoon, "simulate", *files, *options]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    if not experiment.is_capacity:
        return float(answer["loss_s"]["mean"])
    arms = next(iter(experiment.flows_vph))
    ends = [(way["points"][0], way["points"][-1]) for way in answer["trajectories"]]
    return hourly(
        [last["time_s"] for first, last in ends if first["road"][0] + last["road"][-1] == arms]
    )


def compare(experiment: Experiment, platoon: str, seeds: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as work:
        files, trips = write_scenario(experiment, Path(work)), Path(work, "trips.xml")
        theirs = statistics.fmean(in_sumo(experiment, files, trips, seed) for seed in range(seeds))
        ours = statistics.fmean(
            in_platoon(experiment, files, platoon, seed) for seed in range(seeds)
        )
    return theirs, ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--most-error", type=float, default=25, help="in per cent")
    parser.add_argument("--only", default="", help="those whose name holds this")
    arguments = parser.parse_args()
    chosen = [own for own in EXPERIMENTS if arguments.only in own.name]
    with ThreadPoolExecutor() as pool:
        pairs = list(pool.map(lambda own: compare(own, arguments.platoon, arguments.seeds), chosen))
    print("| Experiment | SUMO | Platoon | Difference |\n|---|--:|--:|--:|")
    errors = [100 * (ours / theirs - 1) for theirs, ours in pairs]
    for experiment, (theirs, ours), error in zip(chosen, pairs, errors, strict=True):
        print(f"| {experiment.name} | {theirs:.1f} | {ours:.1f} | {error:+.0f} % |")
    if max(map(abs, errors)) > arguments.most_error:
        sys.exit(f"An experiment differs by more than {arguments.most_error} %.")


if __name__ == "__main__":
    main()
