"""The speed at capacity that SUMO, a flat-topped simulator, shows with varied drivers.

The road and the inputs are those of Farzaneh's (2005) case 2, as examples/papers has them.
It fails if a value of the diagram that SUMO shows is over 10 % from the one that Platoon shows.
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from service import example, serving
from sumo_road import PROGRAMS

STEP_S = 60


def scenario(road: dict[str, Any], vtype: str) -> dict[str, str]:
    lanes, neck, end_s = road["lanes"], road["bottleneck"], road["duration_s"]
    variation, starts = road["speed_variation"], range(0, end_s, STEP_S)
    speed = road["stream"]["free_speed_kmh"] / 3.6
    factor = f"normc(1,{variation},{1 - 3 * variation},{1 + 3 * variation})"
    drivers = ElementTree.fromstring(vtype)
    del drivers.attrib["speedDev"]
    drivers.attrib |= {"speedFactor": factor, "maxSpeed": "100", "lcKeepRight": "0"}

    def flow(start_s: int) -> str:
        rise = (road["final_flow_vph"] - road["flow_vph"]) * (start_s + STEP_S / 2) / end_s
        return (
            f'<flow id="{start_s}" type="platoon" from="road" to="neck" begin="{start_s}"'
            f' end="{start_s + STEP_S}" period="exp({(road["flow_vph"] + rise) / 3600})"'
            ' departLane="free" departSpeed="max"/>'
        )

    def limit(start_s: int) -> str:
        share = (start_s - neck["start_s"]) / (end_s - neck["start_s"])
        kmh = neck["speed_kmh"] + share * (neck["final_speed_kmh"] - neck["speed_kmh"])
        return f'<step time="{start_s}" speed="{kmh / 3.6}"/>'

    places = {"a": 0, "b": neck["position_m"], "c": road["length_m"]}
    nodes = "".join(f'<node id="{name}" x="{x}" y="0"/>' for name, x in places.items())
    edges = "".join(
        f'<edge id="{name}" from="{a}" to="{b}" numLanes="{lanes}" speed="{speed}"/>'
        for name, a, b in (("road", "a", "b"), ("neck", "b", "c"))
    )
    loops = "".join(
        f'<inductionLoop id="{lane}" lane="road_{lane}" pos="{road["detectors_m"][0]}"'
        f' period="{STEP_S}" file="loops.xml"/>'
        for lane in range(lanes)
    )
    slowed = " ".join(f"neck_{lane}" for lane in range(lanes))
    limits = "".join(limit(start_s) for start_s in starts if start_s >= neck["start_s"])
    sign = f'<variableSpeedSign id="sign" lanes="{slowed}">{limits}</variableSpeedSign>'
    flows = ElementTree.tostring(drivers, encoding="unicode") + "".join(map(flow, starts))
    return {
        "nodes.xml": f"<nodes>{nodes}</nodes>",
        "edges.xml": f"<edges>{edges}</edges>",
        "routes.xml": f"<routes>{flows}</routes>",
        "more.xml": f"<additional>{loops}{sign}</additional>",
    }


def readings(road: dict[str, Any], vtype: str) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as directory:
        for name, text in scenario(road, vtype).items():
            Path(directory, name).write_text(text)
        for tool, flags in (
            ("netconvert", "-n nodes.xml -e edges.xml -o net.xml"),
            (
                "sumo",
                f"-n net.xml -r routes.xml -a more.xml -e {road['duration_s']}"
                " --max-depart-delay 5 --time-to-teleport -1 --lanechange.overtake-right",
            ),
        ):
            command = [str(PROGRAMS / tool), *flags.split()]
            subprocess.run(command, cwd=directory, check=True, capture_output=True)
        intervals = ElementTree.parse(Path(directory, "loops.xml")).findall("interval")
    bins: dict[str, list[tuple[int, float]]] = {}
    for interval in intervals:
        if count := int(interval.attrib["nVehContrib"]):
            speed_kmh = 3.6 * float(interval.attrib["harmonicMeanSpeed"])
            bins.setdefault(interval.attrib["begin"], []).append((count, count / speed_kmh))
    sums = [[sum(column) for column in zip(*lanes, strict=True)] for lanes in bins.values()]
    return {
        "flow_vph": [count * 3600 / STEP_S / road["lanes"] for count, _ in sums],
        "speed_kmh": [count / pace for count, pace in sums],
    }


def main() -> None:
    road = json.loads(example("papers/flat-top-20.json"))
    with serving() as service:
        found = service.post("/v1/stream/simulator-parameters", {"stream": road["stream"]})
        seen = service.post("/v1/stream/fit", readings(road, found["sumo"]["vtype"]))["stream"]
        simulated = service.post("/v1/simulate/road", road)
        own = service.post("/v1/stream/fit", simulated["fit_request"])["stream"]
    for field, value in seen.items():
        print(f"{field}: {value:.1f} in SUMO, {own[field]:.1f} in Platoon")
    print(f"In SUMO, uc/uf is {seen['speed_at_capacity_kmh'] / seen['free_speed_kmh']:.2f}")
    assert all(abs(own[field] / value - 1) < 0.1 for field, value in seen.items())


if __name__ == "__main__":
    main()
