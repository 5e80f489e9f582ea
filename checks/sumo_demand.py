"""Compares the flows and travel times that Platoon reads with those that SUMO then drives.

Each scenario writes its demand or its speeds another way. A count may be off by 2 %, and by three
standard deviations more where SUMO draws at random. A travel time may be off by --most-percent.
"""

import argparse
import math
import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from service import Service, serving
from sumo_arterial import Scenario, build, program

HOUR = 'begin="0" end="3600"'
EAST = 'from="WA" to="CE" departSpeed="max"'
ROUTES = '<route id="east" edges="WA AB BC CE"/><route id="side" edges="Ain AB BC CE"/>'
RING = "WA AB BC CE EC CB BA AW"


def flow(more: str = "", inside: str = "", when: str = HOUR, way: str = EAST) -> str:
    return f'<flow id="f" {when} vehsPerHour="400" {way} {more}>{inside}</flow>'


def typed(attributes: str) -> str:
    return f'<vType id="t" {attributes}/>' + flow('type="t"')


def trips(way: str) -> str:
    return "".join(f'<trip id="{time}" depart="{time}" {way}/>' for time in range(0, 3600, 10))


EVEN = {
    "flow": Scenario(flow()),
    "period": Scenario(f'<flow id="f" begin="16:00:00" period="12" number="250" {EAST}/>'),
    "interval": Scenario(f'<interval {HOUR}><flow id="f" number="300" {EAST}/></interval>'),
    "no begin": Scenario(
        f'<flow id="f" end="28800" number="500" {EAST}/>', options={"begin": 25200}
    ),
    "begin and end": Scenario(flow(), options={"begin": 600, "end": 2400}),
    "scale": Scenario(flow(), options={"scale": 1.5}),
    "type's scale": Scenario(typed('scale="0.5"')),
    "late trip": Scenario(flow() + f'<trip id="late" depart="7100" {EAST}/>'),
    "via": Scenario(trips('from="WA" via="CE" to="AW"')),
    "districts": Scenario(
        trips('fromTaz="in" toTaz="out"'),
        '<taz id="in"><tazSource id="WA" weight="9"/></taz>'
        '<taz id="out"><tazSink id="CE" weight="0.4"/><tazSink id="AW" weight="9"/></taz>',
    ),
    "stops as ends": Scenario(
        f'<flow id="f" {HOUR} number="90"><stop edge="WA" duration="1"/>'
        '<stop edge="CE" duration="1"/></flow>'
    ),
    "repeat": Scenario(
        f'<route id="r" edges="{RING}" repeat="2"/><flow id="f" {HOUR} number="90" route="r"/>'
    ),
    "part of a route": Scenario(
        f'<route id="r" edges="{RING}"/>' + flow(way='route="r" departEdge="1" arrivalEdge="5"')
    ),
}
RANDOM = {
    "probability": Scenario(f'<flow id="f" {HOUR} probability="0.1" {EAST}/>'),
    "Poisson": Scenario(f'<flow id="f" {HOUR} period="exp(0.12)" {EAST}/>'),
    "route distribution": Scenario(
        f'{ROUTES}<routeDistribution id="d" routes="east side" probabilities="3 1"/>'
        + flow(way='route="d"')
    ),
    "refId": Scenario(
        ROUTES.replace('"east"', '"east" probability="9"')
        + '<routeDistribution id="d"><route refId="east"/><route refId="side"/></routeDistribution>'
        + flow(way='route="d"')
    ),
    "bicycles in the mix": Scenario(
        '<vTypeDistribution id="t"><vType id="car" probability="0.6"/>'
        '<vType id="bicycle" vClass="bicycle" probability="0.4"/></vTypeDistribution>'
        + flow('type="t"')
    ),
}
SIGN = '<variableSpeedSign id="s" lanes="AB_0"><step time="0" speed="7"/></variableSpeedSign>'
SPEEDS = {
    "limit": Scenario(flow()),
    "after a turn": Scenario(flow(way='from="Ain" to="CE"')),
    "maxSpeed": Scenario(typed('maxSpeed="8"')),
    "desiredMaxSpeed": Scenario(typed('desiredMaxSpeed="8"')),
    "type's speedFactor": Scenario(typed('speedFactor="normc(0.7,0.05,0.2,2)"')),
    "flow's speedFactor": Scenario(flow('speedFactor="0.6"')),
    "trucks": Scenario(typed('vClass="truck"')),
    "speed sign": Scenario(flow(), SIGN),
    "halt": Scenario(
        f'<flow id="f" {HOUR} number="60" {EAST}>'
        '<stop lane="AB_0" endPos="150" duration="20"/></flow>'
    ),
}
# With no red at B, the time from A's stop line to B's holds no wait.
EVER_GREEN = program("B", "open", '<phase duration="60" state="GGr"/>')


def driven(scenario: Scenario, work: Path, period: Any) -> list[tuple[list[str], list[float]]]:
    """The edges and exit times of each motor vehicle that was to depart in the period."""
    flags = ["--vehroute-output", "out.xml", "--vehroute-output.exit-times"]
    flags += ["--vehroute-output.write-unfinished", "--vehroute-output.intended-depart"]
    journeys = []
    for vehicle in scenario.run(work, *flags, "--vehroute-output.last-route"):
        is_counted = period["begin_s"] <= float(vehicle.attrib["depart"]) < period["end_s"]
        if is_counted and vehicle.get("type") != "bicycle":
            route = next(vehicle.iter("route")).attrib
            first, last = int(vehicle.get("departEdge", 0)), int(vehicle.get("arrivalEdge", 999))
            exits_s = [float(time) for time in route["exitTimes"].split()]
            journeys.append((route["edges"].split()[first : last + 1], exits_s))
    return journeys


def report(name: str, what: str, ours: float, sumos: float, allowed: float) -> bool:
    agrees = abs(ours - sumos) <= allowed
    print(f"| {name} | {what} | {ours:.1f} | {sumos:.1f} | {'' if agrees else 'DIFFERS'} |")
    return agrees


def counts_agree(name: str, scenario: Scenario, work: Path, service: Service) -> bool:
    """Reports the approach that is furthest off."""
    imported = scenario.imported(work, service)
    period = imported["period"]
    hours = (period["end_s"] - period["begin_s"]) / 3600
    links = [link for network in imported["networks"] for link in network["links"]]
    ours = {link["id"].removesuffix("_0"): link["flow_vph"] * hours for link in links}
    passed = (edge for edges, _ in driven(scenario, work, period) for edge in edges[:-1])
    sumos = Counter(edge for edge in passed if edge not in ("CE", "AW"))

    def allowed(edge: str) -> float:
        return 1 + 0.02 * sumos[edge] + (3 * math.sqrt(sumos[edge]) if name in RANDOM else 0)

    edges = sorted({*ours, *sumos})
    edge = max(edges, key=lambda edge: abs(ours.get(edge, 0) - sumos[edge]) / allowed(edge))
    return report(name, f"vehicles on {edge}", ours.get(edge, 0), sumos[edge], allowed(edge))


def times_agree(name: str, scenario: Scenario, work: Path, service: Service, share: float) -> bool:
    scenario = Scenario(scenario.routes, scenario.additional + EVER_GREEN)
    imported = scenario.imported(work, service)
    link = next(link for link in imported["networks"][0]["links"] if link["id"] == "AB_0")
    journeys = driven(scenario, work, imported["period"])
    mean_s = statistics.mean(exits_s[1] - exits_s[0] for _, exits_s in journeys)
    ours_s = link["sources"][0]["travel_time"]["mean_s"]
    return report(name, "seconds from A to B", ours_s, mean_s, share * mean_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-percent", type=float, default=10)
    share = parser.parse_args().most_percent / 100
    print("| Scenario | Measure | Platoon | SUMO | |\n|---|---|--:|--:|---|")
    with tempfile.TemporaryDirectory() as directory, serving() as service:
        work = Path(directory)
        build(work)
        agree = [counts_agree(*own, work, service) for own in (EVEN | RANDOM).items()]
        agree += [times_agree(*own, work, service, share) for own in SPEEDS.items()]
    if not all(agree):
        sys.exit(f"{agree.count(False)} of {len(agree)} scenarios differ from SUMO.")


if __name__ == "__main__":
    main()
