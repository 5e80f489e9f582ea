"""A request for every route, and simulated ones of any size."""

import json
import math
import random
from typing import Any

from service import example, form

NET = example("sumo/two-signals.net.xml")
ROUTES = example("sumo/two-signals.rou.xml")
UTDF = example("three-signals.utdf.csv")
STREAM = json.loads(example("discharge.json"))["stream"]
CORRIDOR_LOG = form(
    events=example("corridor-events.csv"), detectors=example("corridor-detectors.csv")
)
SLOW_ROUTE = "/v1/stream/speed-variability"
RETIME = "/v1/street/retime?effort=quick"

EXAMPLES = [
    ("/v1/calibrate", example("calibrate.json")),
    ("/v1/calibrate?group_by=Link&filter=outliers", example("survey.csv")),
    ("/v1/calibrate/profiles", example("profiles.json")),
    ("/v1/calibrate/profiles", example("profiles.csv")),
    ("/v1/platoons", example("passages.csv")),
    ("/v1/progression", form(events=example("events.csv"), detectors=example("detectors.csv"))),
    ("/v1/progression/optimize", CORRIDOR_LOG),
    ("/v1/import/events", CORRIDOR_LOG),
    ("/v1/progression/compare?change_at=2024-05-14T16:15", CORRIDOR_LOG),
    (
        "/v1/calibrate/matches",
        form(upstream=example("plates-upstream.csv"), downstream=example("plates-downstream.csv")),
    ),
    ("/v1/disperse", example("disperse.json")),
    ("/v1/link/optimize", example("link.json")),
    ("/v1/link/sensitivity", example("link.json")),
    ("/v1/network/evaluate", example("corridor.json")),
    ("/v1/network/optimize", example("two-signals.json")),
    ("/v1/network/diagram", example("two-signals.json")),
    ("/v1/street/evaluate", example("street.json")),
    ("/v1/street/evaluate", UTDF),
    ("/v1/street/evaluate", form(net=NET, routes=ROUTES)),
    ("/v1/street/simulate", example("street.json")),
    (RETIME, UTDF),
    ("/v1/street/optimize", UTDF),
    ("/v1/street/convert?to=street", UTDF),
    ("/v1/street/report", form(file=UTDF)),
    ("/v1/street/report?format=xlsx", form(file=UTDF)),
    ("/v1/import/utdf", UTDF),
    ("/v1/import/counts", form(counts=example("counts-oak.csv"))),
    ("/v1/export/utdf", form(file=UTDF, offsets=b'{"signals": [{"id": "2", "offset_s": 31}]}')),
    ("/v1/import/sumo", form(net=NET, routes=ROUTES)),
    ("/v1/export/sumo", form(net=NET, offsets=b'{"signals": [{"id": "B", "offset_s": 31}]}')),
    ("/v1/stream/fit", example("loops.csv")),
    ("/v1/stream/curve", example("curve.json")),
    ("/v1/stream/simulator-parameters", example("stream.json")),
    ("/v1/simulate/following", example("following.json")),
    ("/v1/simulate/discharge", example("discharge.json")),
    ("/v1/simulate/road", example("road.json")),
    (SLOW_ROUTE, example("speed-variability.json")),
    ("/v1/street/corridor", example("empty-corridor.json")),
]


def changed(name: str, **fields: Any) -> dict[str, Any]:
    return {**json.loads(example(name)), **fields}


def profile(steps: int, shift: int = 0) -> list[int]:
    return [round(900 + 800 * math.sin(2 * math.pi * (i - shift) / steps)) for i in range(steps)]


def corridor(signals: int, **fields: Any) -> dict[str, Any]:
    """A two-way street with uneven blocks."""
    chance = random.Random(signals)
    blocks_s = [chance.randrange(15, 50) for _ in range(signals)]

    def link(signal: int, way: int) -> dict[str, Any]:
        time_s = blocks_s[min(signal, signal - way)]
        source = {
            "link": f"{signal - way}/{way}",
            "flow_vph": 800,
            "travel_time": {"mean_s": time_s, "sd_s": time_s / 8},
        }
        return {
            "id": f"{signal}/{way}",
            "signal": str(signal),
            "flow_vph": 900,
            "saturation_flow_vph": 3600,
            "greens": [{"start_s": 0, "duration_s": 40 + signal % 9}],
            "sources": [source] if 0 <= signal - way < signals else [],
        }

    return {
        "cycle_s": 90,
        "signals": [{"id": str(signal)} for signal in range(signals)],
        "links": [link(signal, way) for signal in range(signals) for way in (1, -1)],
        **fields,
    }


def table(heading: str, rows: list[str]) -> bytes:
    return "\n".join([heading, *rows]).encode()


def survey(rows: int) -> bytes:
    chance = random.Random(0)
    return table("travel_time_s", [f"{chance.gauss(30, 3):.1f}" for _ in range(rows)])


def passages(rows: int) -> bytes:
    return table("time_s", [str(2 * row + 9 * (row // 7)) for row in range(rows)])


def readings(rows: int) -> bytes:
    chance = random.Random(0)
    speeds = [chance.uniform(5, 95) for _ in range(rows)]
    flows = [speed * (100 - speed) * chance.gauss(0.8, 0.05) for speed in speeds]
    cells = [f"{speed:.1f},{flow:.0f}" for speed, flow in zip(speeds, flows, strict=True)]
    return table("speed_kmh,flow_vph", cells)


def event_log(cycles: int) -> bytes:
    cycle = [(0, 1, 2), *((2 + 3 * i, 82, 3) for i in range(17)), (30, 8, 2), (34, 10, 2)]
    rows = [
        f"{1_700_000_000 + 60 * index + second},101,{code},{parameter}"
        for index in range(cycles)
        for second, code, parameter in cycle
    ]
    events = table("TimeStamp,DeviceId,EventId,Parameter", rows)
    return form(events=events, detectors=example("detectors.csv"))


def utdf(copies: int) -> bytes:
    """The example's three signals, side by side many times over."""
    lines: list[str] = []
    node = -1
    for line in UTDF.decode().splitlines():
        cells = line.split(",")
        if "INTID" in cells or line.startswith("["):
            node = cells.index("INTID") if "INTID" in cells else -1
        if not 0 <= node < len(cells) or not cells[node].isdigit():
            lines.append(line)
            continue
        is_of_nodes = cells[0] in ("Up ID", "Dest Node", "Node 0", "Node 1")
        for copy in range(copies):
            moved = [
                str(int(cell) + 100 * copy)
                if (place == node or is_of_nodes) and cell.isdigit() and cell != "0"
                else cell
                for place, cell in enumerate(cells)
            ]
            lines.append(",".join(moved))
    return "\n".join(lines).encode()


def sumo_demand(vehicles: int) -> bytes:
    trips = [f'<trip id="{i}" depart="{4 * i}" from="WA" to="BE"/>' for i in range(vehicles)]
    return f"<routes>{''.join(trips)}</routes>".encode()


def sumo_edges(count: int) -> str:
    edge = '<edge id="{0}"><lane id="{0}_0" index="0" speed="9" length="9"/></edge>'
    return "".join(map(edge.format, range(count)))


def sumo_ring(edges: int) -> bytes:
    """A scenario with a trip from each edge of a ring to an edge that cannot be reached."""
    joint = '<connection from="{}" to="{}" fromLane="0" toLane="0"/>'
    ring = sumo_edges(edges) + "".join(joint.format(i, (i + 1) % edges) for i in range(edges))
    trips = "".join(f'<trip id="{i}" depart="0" from="{i}" to="BE"/>' for i in range(edges))
    net = NET.replace(b"</net>", f"{ring}</net>".encode())
    return form(net=net, routes=f"<routes>{trips}</routes>".encode())
