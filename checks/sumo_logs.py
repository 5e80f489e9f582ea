"""Lets SUMO judge offsets that Platoon finds from a controller log alone.

Beside them stand Link Pivot's, and Platoon's from the whole scenario. Each invented corridor is
logged for an hour, and its detector table does not say which signal feeds which. With --faults,
the log is also spoilt in four ways. The score is that of sumo_judge.py.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from logged_corridor import (
    Corridor,
    Event,
    detectors_csv,
    events_csv,
    invent,
    logged,
    travel_time_s,
)
from sumo_judge import Command, Scenario, option, run, score


def missing_pulses(events: list[Event]) -> list[Event]:
    chance = random.Random(1)
    return [event for event in events if event[2] != 82 or chance.random() > 0.1]


FAULTS: dict[str, Callable[[list[Event]], list[Event]]] = {
    "10 % of pulses missed": missing_pulses,
    "one dead detector": lambda events: [own for own in events if own[1:] != ("102", 82, 8)],
    "one clock 4 s ahead": lambda events: [
        (own[0] + 4 * (own[1] == "103"), *own[1:]) for own in events
    ],
}
GAINS: dict[str, list[float]] = defaultdict(list)
"""By fault, in per cent, on each corridor."""


class Judge:
    def __init__(self, platoon: str, seeds: int, work: Path) -> None:
        self.platoon, self.seeds, self.work = platoon, seeds, work

    def moves(self, events: Path, detectors: Path) -> Any:
        command: Command = [self.platoon, "optimize", "--events", events, "--detectors", detectors]
        return json.loads(
            subprocess.run([*command, "--json"], stdout=subprocess.PIPE, check=True).stdout
        )

    def moves_of(self, corridor: Corridor, events: list[Event]) -> Any:
        (self.work / "events.csv").write_text(events_csv(events))
        (self.work / "detectors.csv").write_text(detectors_csv(corridor, names_upstream=False))
        return self.moves(self.work / "events.csv", self.work / "detectors.csv")

    def loss_s(self, scenario: Scenario, offsets_s: dict[str, float]) -> float:
        """Rewrites the programs, since a later offset alone does not reach an actuated one."""
        programs = ElementTree.parse(scenario.additional[0])
        for program in programs.iter("tlLogic"):
            program.set("offset", str(offsets_s[program.attrib["id"]]))
        programs.write(self.work / "moved.xml")
        return score(replace(scenario, additional=[self.work / "moved.xml"]), [], self.seeds).mean_s

    def whole_s(self, scenario: Scenario) -> float:
        files = [
            "-n",
            scenario.net,
            *option("-r", scenario.routes),
            *option("-a", scenario.additional),
        ]
        run([self.platoon, "optimize", *files, "-o", self.work / "whole.xml"])
        return score(scenario, [self.work / "whole.xml"], self.seeds).mean_s


def moved(offsets_s: dict[str, float], answer: Any, field: str = "move_s") -> dict[str, float]:
    return offsets_s | {
        own["signal"]: offsets_s[own["signal"]] + own[field] for own in answer["moves"]
    }


def report(name: str, losses_s: list[float], remark: str = "") -> list[float]:
    """The losses are as given, with Link Pivot, from the log, and from the whole scenario."""
    changes = [100 * (losses_s[2] / losses_s[other] - 1) for other in (1, 3)]
    cells = [
        name,
        *(f"{loss_s:.1f} s" for loss_s in losses_s),
        *(f"{own:+.1f} %" for own in changes),
    ]
    print("|", " | ".join([*cells, remark]), "|", flush=True)
    return changes


def judge_given(directory: Path, judge: Judge) -> list[float]:
    """The log's signals are those of given.xml, in order."""
    programs = list(ElementTree.parse(directory / "given.xml").iter("tlLogic"))
    files = [directory / name for name in ("net.net.xml.gz", "routed.xml.gz", "given.xml")]
    for file in files:
        (judge.work / file.name).symlink_to(file.resolve())
    scenario = Scenario(directory.name, judge.work / files[0].name, files[1:2], files[2:])
    answer = judge.moves(directory / "events.csv.gz", directory / "detectors.csv")
    for move, program in zip(answer["moves"], programs, strict=True):
        move["signal"] = program.attrib["id"]
    given_s = {own.attrib["id"]: float(own.attrib["offset"]) for own in programs}
    plans = [given_s, moved(given_s, answer, "link_pivot_move_s"), moved(given_s, answer)]
    losses_s = [judge.loss_s(scenario, plan) for plan in plans]
    return report(directory.name, [*losses_s, judge.whole_s(scenario)])


def judge_invented(seed: int, judge: Judge, with_faults: bool) -> list[float]:
    corridor = invent(judge.work, seed)
    scenario, given_s, simulated = corridor.scenario, corridor.offsets_s, logged(corridor, [])
    answer = judge.moves_of(corridor, simulated.events)
    plans = [given_s, moved(given_s, answer, "link_pivot_move_s"), moved(given_s, answer)]
    losses_s = [*(judge.loss_s(scenario, plan) for plan in plans), judge.whole_s(scenario)]
    links = [own for own in corridor.approaches() if own[2] in corridor.signals]
    found = {own["id"]: own for own in answer["logged"] if "fit" in own}
    errors = [
        100 * (own["fit"]["mean_s"] / travel_time_s(corridor, simulated, link) - 1)
        for link in links
        if (own := found.get(f"{link[0]} phase {link[1]}")) and own["upstream"]["signal"] == link[2]
    ]
    remark = f"{len(errors)} of {len(links)}, {min(errors):+.1f} to {max(errors):+.1f} %"
    if len(found) > len(errors):
        sys.exit(
            f"On {scenario.name}, {len(found) - len(errors)} links were traced to the wrong signal."
        )
    changes = report(scenario.name, losses_s, remark)
    if with_faults:
        for name, spoil in FAULTS.items():
            judge_fault(name, corridor, spoil(simulated.events), losses_s[0], judge)
        corridor = invent(judge.work, seed, is_actuated=True)
        before_s = judge.loss_s(corridor.scenario, given_s)
        judge_fault("actuated greens", corridor, logged(corridor, []).events, before_s, judge)
    return changes


def judge_fault(
    name: str, corridor: Corridor, events: list[Event], before_s: float, judge: Judge
) -> None:
    answer = judge.moves_of(corridor, events)
    after_s = judge.loss_s(corridor.scenario, moved(corridor.offsets_s, answer))
    codes = ", ".join(warning["code"] for warning in answer["warnings"])
    print(f"| … {name} | {before_s:.1f} s | | {after_s:.1f} s | | | | {codes} |", flush=True)
    GAINS[name].append(100 * (1 - after_s / before_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="*", type=Path, metavar="LOGGED_SCENARIO")
    parser.add_argument("--platoon", default="target/release/platoon", help="the binary")
    parser.add_argument("--corridors", type=int, nargs="*", default=[], metavar="SEED")
    parser.add_argument("--faults", action="store_true")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument(
        "--most-loss", type=float, default=3, help="over the whole scenario's, in %%"
    )
    arguments = parser.parse_args()
    columns = ["As given", "Link Pivot", "From the log", "From the scenario", "Against Link Pivot"]
    print(
        "| Corridor |", " | ".join(columns), "| Against the scenario | Links fitted, and errors |"
    )
    print("|---" + "|--:" * 7 + "|")
    changes = []
    for case in [*arguments.logs, *arguments.corridors]:
        with tempfile.TemporaryDirectory() as work:
            judge = Judge(arguments.platoon, arguments.seeds, Path(work))
            is_given = isinstance(case, Path)
            changes.append(
                judge_given(case, judge)
                if is_given
                else judge_invented(case, judge, arguments.faults)
            )
    for name, gains in GAINS.items():
        print(f"With {name}, the moves gain", ", ".join(f"{gain:.0f}" for gain in gains), "%.")
        if sum(gains) <= 0:
            sys.exit("On average that is no gain.")
    pivot, whole = (sum(own) / len(changes) for own in zip(*changes, strict=True))
    if pivot >= 0 or whole > arguments.most_loss:
        sys.exit(
            f"On average: {pivot:+.1f} % against Link Pivot, {whole:+.1f} % against the scenario."
        )


if __name__ == "__main__":
    main()
