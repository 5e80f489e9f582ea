"""Checks that SUMO runs the signals as Platoon reads them, and then as Platoon writes them.

For each kind of program, every main green must end within a step of the promised time: under the
plan in force, under new offsets, and under a whole new plan.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from service import BINARY, Service, send, serving
from sumo_arterial import SIGNALS, Scenario, build, program, stages

MOST_ERROR_S = 1.0
# A dual-ring controller takes some cycles to fall into step.
SETTLED_S, END_S = 600, 1200
NEW_OFFSETS = {"A": 7, "B": 31, "C": 52}
STOP_LINES = {"A": "WA_0", "B": "AB_0", "C": "BC_0"}
# The time of one end of the main green, and the cycle.
Promise = dict[str, tuple[float, float]]


def scenario(additional: str, begin_s: int = 0) -> Scenario:
    ways = [("WA", "CE", 450), ("EC", "AW", 200)] + [(f"{own}in", "CE", 70) for own in SIGNALS]
    when = f'begin="{begin_s}" end="{begin_s + END_S}"'
    flows = [f'<flow id="{a}" {when} from="{a}" to="{b}" perHour="{n}"/>' for a, b, n in ways]
    return Scenario("".join(flows), additional, {"begin": begin_s, "end": begin_s + END_S})


def each(inside: str, kind: str = "static", name: str = "own") -> str:
    offsets = zip(SIGNALS, (0, 13, 44), strict=True)
    return "".join(program(signal, name, inside, kind, offset) for signal, offset in offsets)


def parameters(**values: str) -> str:
    pairs = values.items()
    return "".join(f'<param key="{key.replace("_", "-")}" value="{own}"/>' for key, own in pairs)


def timetable(attributes: str, switches: dict[int, str]) -> str:
    programs = each(stages(), name="am") + each(stages(42), name="pm")
    inside = "".join(f'<wautSwitch time="{time}" to="{to}"/>' for time, to in switches.items())
    junctions = "".join(f'<wautJunction wautID="w" junctionID="{own}"/>' for own in SIGNALS)
    return f'{programs}<WAUT id="w" {attributes}>{inside}</WAUT>{junctions}'


def dual_ring(controller: str, recall: str = "", ring: str = "0,2,0,4", last: str = "2,6") -> str:
    """`ring` is the first ring, and `last` the phases that end the main street's barrier."""
    times = 'duration="99" minDur="6" vehext="2" yellow="3" red="1"'
    greens = [(2, 20 if "1" in ring else 32, "Grr"), (4, 20, "rrG"), (6, 32, "rGr"), (8, 20, "rrG")]
    greens += [(1, 8, "rGr")] if "1" in ring else []
    phases = [f'<phase {times} name="{n}" maxDur="{s}" state="{state}"/>' for n, s, state in greens]
    settings = parameters(ring1=ring, ring2="0,6,0,8", barrierPhases="4,8", barrier2Phases=last)
    settings += parameters(coordinate_mode="true", minRecall="2,4,6,8", maxRecall=recall)
    settings += parameters(total_cycle_length="60", controllerType=controller)
    return each(settings + "".join(phases), "NEMA")


WINDOW = 'minDur="5" maxDur="50" earliestEnd="{0}" latestEnd="{0}"'
WINDOWS = stages(main=WINDOW.format(27), side=WINDOW.format(57))
SKIPPED = stages(last='next="0"') + '<phase duration="10" state="GGr"/>'
REPEATING = 'startProg="pm" period="2000"'
SCENARIOS = {
    "static": scenario(each(stages())),
    "late begin": scenario(each(stages()), 25_217),
    "next": scenario(each(SKIPPED)),
    "next, late begin": scenario(each(SKIPPED), 25_217),
    "actuated with fixed greens": scenario(each(stages(), "actuated")),
    "the same, late begin": scenario(each(stages(), "actuated"), 25_217),
    "the same, with next": scenario(each(SKIPPED, "actuated"), 777),
    "coordinated": scenario(
        each(parameters(coordinated="true", cycleTime="60") + WINDOWS, "actuated")
    ),
    "WAUT, first program": scenario(timetable('startProg="am"', {50_000: "pm"})),
    "WAUT, switched before": scenario(timetable('startProg="pm"', {100: "am"}), 3000),
    "WAUT, switched early on": scenario(timetable('startProg="pm" refTime="50"', {100: "am"})),
    "WAUT, repeating": scenario(timetable(REPEATING, {50: "pm", 100: "am"}), 0),
    "WAUT, begun too late": scenario(timetable(REPEATING, {50: "am", 1900: "pm"}), 2100),
    "NEMA TS2": scenario(dual_ring("TS2")),
    "NEMA 170": scenario(dual_ring("Type 170")),
    "NEMA, leading turn": scenario(dual_ring("TS2", "1,2,4,6,8", "1,2,0,4")),
    "NEMA, lagging turn": scenario(dual_ring("Type 170", "1,2,4,6,8", "2,1,0,4", "1,6")),
    "NEMA, main street last": scenario(
        dual_ring("TS2").replace("0,2,0,4", "0 4 0 2").replace("0,6,0,8", "0 8 0 6")
    ),
}


def error_s(own: Scenario, work: Path, plan: bytes, promise: Promise) -> float:
    """The furthest that a main green ends from its promised time."""
    (work / "plan.xml").write_bytes(plan)
    event = '<timedEvent type="SaveTLSSwitchTimes" source="{}" dest="out.xml"/>'
    (work / "log.xml").write_text(f"<additional>{''.join(map(event.format, SIGNALS))}</additional>")
    greens = own.run(work, "-a", "additional.xml,plan.xml,log.xml")
    errors_s = []
    for signal, (end_s, cycle_s) in promise.items():
        ends_s = [float(g.attrib["end"]) for g in greens if g.get("fromLane") == STOP_LINES[signal]]
        ends_s = [time_s for time_s in ends_s if time_s > own.options["begin"] + SETTLED_S]
        assert len(ends_s) >= (END_S - SETTLED_S) // cycle_s - 1, (signal, ends_s)
        errors_s += [
            abs((time_s - end_s + cycle_s / 2) % cycle_s - cycle_s / 2) for time_s in ends_s
        ]
    return max(errors_s)


def promised(network: Any, offsets_s: dict[str, float]) -> Promise:
    cycle_s, greens = network["cycle_s"], {link["id"]: link["greens"] for link in network["links"]}
    promise = {}
    for signal in SIGNALS:
        # Of a green that the cycle's end cuts in two, the first piece is the later.
        green = greens[STOP_LINES[signal]][0]
        # The effective green lasts a second into the yellow.
        promise[signal] = (offsets_s[signal] + green["start_s"] + green["duration_s"] - 1, cycle_s)
    return promise


def retimed(own: Scenario, work: Path, *flags: str) -> tuple[bytes, Promise]:
    own.write(work)
    command = [str(BINARY), "retime", "-c", "config.xml", "-o", "plan.xml", "--json", *flags]
    done = subprocess.run(command, cwd=work, check=True, capture_output=True)
    promise = {}
    for sheet in json.loads(done.stdout)["controllers"]:
        main = min((own for own in sheet["phases"] if own["id"] in "02"), key=lambda own: own["id"])
        end_s = sheet["offset_s"] + main["end_s"] - main["yellow_s"] - main["all_red_s"]
        promise[sheet["id"]] = (end_s, sheet["cycle_s"])
    return (work / "plan.xml").read_bytes(), promise


def errors_s(own: Scenario, work: Path, service: Service) -> list[float]:
    network = own.imported(work, service)["networks"][0]
    in_force = {signal["id"]: signal["offset_s"] for signal in network["signals"]}
    offsets = json.dumps([{"id": id, "offset_s": time_s} for id, time_s in NEW_OFFSETS.items()])
    status, moved = send(
        f"{service.address}/v1/export/sumo", own.form(work, offsets=offsets.encode())
    )
    assert status == 200, moved
    # Bounds that the cycle in force breaks, so that the plan must change.
    flags = [
        "--effort",
        "quick",
        "--judge",
        "profile",
        "--min-cycle-s",
        "70",
        "--max-cycle-s",
        "74",
    ]
    plans = [(b"<additional/>", promised(network, in_force))]
    plans += [(moved, promised(network, {**NEW_OFFSETS}))]
    plans += [retimed(own, work, *flags), retimed(own, work, *flags, "--fixed-time")]
    return [error_s(own, work, *plan) for plan in plans]


def main() -> None:
    print("| Program | In force | New offsets | New plan | As fixed-time |\n|---|--:|--:|--:|--:|")
    worst_s = 0.0
    with tempfile.TemporaryDirectory() as directory, serving() as service:
        build(Path(directory))
        for name, own in SCENARIOS.items():
            found_s = errors_s(own, Path(directory), service)
            print(f"| {name} |", " | ".join(f"{time_s:.1f} s" for time_s in found_s), "|")
            worst_s = max(worst_s, *found_s)
    if worst_s > MOST_ERROR_S:
        sys.exit(f"A green ended {worst_s:.1f} s from its promised time.")


if __name__ == "__main__":
    main()
