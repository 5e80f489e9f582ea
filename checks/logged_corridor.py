"""Invents a corridor in SUMO, and writes the event log that its controllers would keep."""

import random
import statistics
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from sumo_judge import SUMO_HOME, Command, Scenario, option, run

SETBACK_M = 110
YELLOW_S, ALL_RED_S = 3, 2
START = datetime(2024, 5, 14, 16)

Event = tuple[float, str, int, int]
"""Seconds from START, signal, code and parameter."""


@dataclass
class Corridor:
    scenario: Scenario
    signals: list[str]
    offsets_s: dict[str, float]
    cycle_s: int
    speed_mps: float

    def approaches(self) -> list[tuple[str, int, str]]:
        """Each one's signal, phase and the node before it. Phase 2 runs east, and 6 west."""
        pairs = list(pairwise(["W", *self.signals, "E"]))
        east = [(to, 2, start) for start, to in pairs[:-1]]
        return east + [(to, 6, start) for to, start in pairs[1:]]


def write(path: Path, root: str, content: list[str]) -> Path:
    path.write_text(f"<{root}>\n" + "\n".join(content) + f"\n</{root}>\n")
    return path


def program(signal: str, ways: list[tuple[bool, str]], greens_s: list[int], attributes: str) -> str:
    """`ways` says of each head whether it is on the main street, and which way it turns."""
    phases = ""
    for is_main, green_s in zip((True, False), greens_s, strict=True):
        green = "".join("r" if own != is_main else "Gg"[way == "l"] for own, way in ways)
        yellow = green.replace("G", "y").replace("g", "y")
        bounds = f'minDur="{green_s // 2}" maxDur="{green_s}"'
        if is_main:
            # SUMO cuts an actuated green short that starts before the cycle, so it ends that.
            end_s = sum(greens_s) + YELLOW_S + ALL_RED_S
            bounds = f'minDur="10" maxDur="300" earliestEnd="{end_s}" latestEnd="{end_s}"'
        bounds = bounds if "actuated" in attributes else ""
        phases += f'<phase duration="{green_s}" state="{green}" {bounds}/>'
        phases += f'<phase duration="{YELLOW_S}" state="{yellow}"/>'
        phases += f'<phase duration="{ALL_RED_S}" state="{"r" * len(ways)}"/>'
    # With a shorter gap, a waiting left turn ends the side street's green, and its queue grows.
    setting = '<param key="coordinated" value="true"/><param key="max-gap" value="6"/>'
    return f'<tlLogic id="{signal}" programID="own" {attributes}>{setting}{phases}</tlLogic>'


def demand(chain: list[str], chance: random.Random) -> list[str]:
    """Through traffic, traffic that crosses, and traffic that joins and leaves a few signals on."""
    routes: list[tuple[list[str], float]] = []
    for way, side in ((chain, "s"), (chain[::-1], "n")):
        routes.append((way, chance.uniform(450, 850)))
        for place, signal in enumerate(way[1:-1], 1):
            routes.append(
                ([f"{signal}{side}", signal, signal + "ns"[side == "n"]], chance.uniform(90, 220))
            )
            for start in "ns":
                last = chance.randint(place + 1, len(way) - 1)
                turn = [] if last == len(way) - 1 else [way[last] + side]
                routes.append(
                    ([signal + start, *way[place : last + 1], *turn], chance.uniform(20, 60))
                )
    edges = [" ".join(f"{a}-{b}" for a, b in pairwise(nodes)) for nodes, _ in routes]
    return [
        f'<flow id="f{number}" end="3600" period="exp({flow_vph / 3600:.5f})" departLane="best" '
        f'departSpeed="max"><route edges="{edges[number]}"/></flow>'
        for number, (_, flow_vph) in enumerate(routes)
    ]


def invent(work: Path, seed: int, is_actuated: bool = False, count: int = 0) -> Corridor:
    """If it is actuated, the side streets gap out and the main street's green returns early."""
    chance = random.Random(seed)
    signals = [str(101 + place) for place in range(count or chance.randint(4, 7))]
    cycle_s, speed_mps = chance.choice([70, 80, 90, 100]), chance.choice([12.5, 13.9, 15.6, 17.9])
    chain, x_m, nodes, edges = ["W", *signals, "E"], 0, [], []
    for node in chain:
        kind = "traffic_light" if node in signals else "priority"
        nodes.append(f'<node id="{node}" x="{x_m}" y="0" type="{kind}"/>')
        for side, y_m in (("n", 250), ("s", -250)) if node in signals else ():
            nodes.append(f'<node id="{node}{side}" x="{x_m}" y="{y_m}"/>')
            edges += [(node, node + side, 1, 11.1), (node + side, node, 1, 11.1)]
        x_m += chance.randint(230, 620)
    edges += [(*ends, 2, speed_mps) for a, b in pairwise(chain) for ends in ((a, b), (b, a))]
    roads = [
        f'<edge id="{a}-{b}" from="{a}" to="{b}" numLanes="{lanes}" speed="{speed}" '
        f'priority="{lanes}"/>'
        for a, b, lanes, speed in edges
    ]
    net = work / "corridor.net.xml"
    plain: Command = ["-n", write(work / "nodes.xml", "nodes", nodes)]
    plain += ["-e", write(work / "edges.xml", "edges", roads)]
    run([SUMO_HOME / "bin/netconvert", *plain, "--no-turnarounds", "-o", net])
    heads: dict[str, dict[int, tuple[bool, str]]] = defaultdict(dict)
    for turn in ElementTree.parse(net).iterfind("connection[@tl]"):
        is_main = turn.attrib["from"].split("-")[0] in chain
        heads[turn.attrib["tl"]][int(turn.attrib["linkIndex"])] = is_main, turn.attrib["dir"]
    offsets_s, programs = {signal: float(chance.randrange(cycle_s)) for signal in signals}, []
    for signal in signals:
        side_s = round(cycle_s * chance.uniform(0.3, 0.42))
        greens_s = [cycle_s - side_s - 2 * (YELLOW_S + ALL_RED_S), side_s]
        kind = f'type="{"actuated" if is_actuated else "static"}" offset="{offsets_s[signal]}"'
        programs.append(
            program(signal, [way for _, way in sorted(heads[signal].items())], greens_s, kind)
        )
    routes = write(work / "corridor.rou.xml", "routes", demand(chain, chance))
    additional = write(work / "programs.add.xml", "additional", programs)
    return Corridor(
        Scenario(f"corridor {seed}", net, [routes], [additional]),
        signals,
        offsets_s,
        cycle_s,
        speed_mps,
    )


@dataclass
class Run:
    events: list[Event]
    passed_s: dict[tuple[str, int, str], dict[str, float]]
    """By signal, phase and "advance" or "line", when each vehicle passed."""


def logged(corridor: Corridor, plan: list[Path], seed: int = 100) -> Run:
    scenario, work = corridor.scenario, corridor.scenario.net.parent
    watchers = [
        f'<instantInductionLoop id="{signal} {phase} {lane} {place}" pos="{position_m}" '
        f'lane="{start}-{signal}_{lane}" file="pulses.xml"/>'
        for signal, phase, start in corridor.approaches()
        for lane in (0, 1)
        for place, position_m in (("advance", -SETBACK_M), ("line", -0.1))
    ]
    watchers.append('<timedEvent type="SaveTLSSwitchStates" dest="colours.xml"/>')
    additional = [*scenario.additional, *plan, write(work / "watch.xml", "additional", watchers)]
    files: Command = ["-n", scenario.net, *option("-r", scenario.routes), *option("-a", additional)]
    run([SUMO_HOME / "bin/sumo", *files, "--seed", str(seed), "--end", "3600", "--no-warnings"])
    result = Run([], defaultdict(dict))
    for pulse in ElementTree.parse(work / "pulses.xml").iterfind("instantOut[@state='enter']"):
        signal, phase, lane, place = pulse.attrib["id"].split()
        time_s = float(pulse.attrib["time"])
        result.passed_s[signal, int(phase), place].setdefault(pulse.attrib["vehID"], time_s)
        if place == "advance":
            result.events.append((time_s, signal, 82, 4 * int(phase) + int(lane)))
    for state in ElementTree.parse(work / "colours.xml").iter("tlsState"):
        street, colour = divmod(int(state.attrib["phase"]), 3)
        time_s, signal = float(state.attrib["time"]), state.attrib["id"]
        result.events += [(time_s, signal, (1, 8, 10)[colour], 2 * street + own) for own in (2, 6)]
    return result


def travel_time_s(corridor: Corridor, simulated: Run, approach: tuple[str, int, str]) -> float:
    """From the stop line before to the advance detector, and on at the limit."""
    signal, phase, start = approach
    left, came = (
        simulated.passed_s[start, phase, "line"],
        simulated.passed_s[signal, phase, "advance"],
    )
    mean_s = statistics.fmean(came[own] - left[own] for own in left.keys() & came.keys())
    return mean_s + SETBACK_M / corridor.speed_mps


def events_csv(events: list[Event]) -> str:
    def row(event: Event) -> str:
        moment = (START + timedelta(seconds=round(event[0], 1))).isoformat(" ", "milliseconds")
        return ",".join([moment[:-2], *map(str, event[1:])]) + "\n"

    return "TimeStamp,DeviceId,EventId,Parameter\n" + "".join(map(row, sorted(events)))


def detectors_csv(corridor: Corridor, names_upstream: bool) -> str:
    heading = (
        "Signal,Channel,Phase,Function,Setback (m),Speed (km/h),Upstream signal,Upstream phase\n"
    )
    return heading + "".join(
        f"{signal},{4 * phase + lane},{phase},Advance,{SETBACK_M},{3.6 * corridor.speed_mps:.0f},"
        + (f"{start},{phase}\n" if names_upstream and start in corridor.signals else ",\n")
        for signal, phase, start in sorted(corridor.approaches())
        for lane in (0, 1)
    )
