"""Recovers running times from simulated matches between stop lines.

On invented corridors, the trips from the second signal to each neighbour are matched at the stop
lines. The truth is the same traffic with the neighbour's main street always green.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from logged_corridor import Corridor, Run, invent, logged, write
from service import Service, form, send, serving

SHARES_SEEN = (0.9, 0.3)


def always_green(corridor: Corridor, signal: str) -> Path:
    program = ElementTree.parse(corridor.scenario.additional[0]).find(
        f"tlLogic[@id='{signal}']/phase"
    )
    assert program is not None
    phase = f'<phase duration="9000" state="{program.attrib["state"]}"/>'
    row = f'<tlLogic id="{signal}" programID="green" type="static">{phase}</tlLogic>'
    return write(corridor.scenario.net.with_name("green.xml"), "additional", [row])


def times_s(simulated: Run, start: str, signal: str, phase: int) -> list[float]:
    left, came = (simulated.passed_s[own, phase, "line"] for own in (start, signal))
    return [came[own] - left[own] for own in left.keys() & came.keys()]


def sightings(passed_s: dict[str, float], share: float, chance: random.Random) -> bytes:
    rows = [
        f"{own},{time_s:.1f}\n" for own, time_s in passed_s.items() if chance.random() < share**0.5
    ]
    return ("Plate,Time\n" + "".join(rows)).encode()


def judge(service: Service, seed: int, work: Path) -> list[list[float]]:
    """The errors of the mean and the deviation, in each answer that gave no warning."""
    corridor, verdicts = invent(work, seed), []
    simulated = logged(corridor, [])
    for signal, phase in (("103", 2), ("101", 6)):
        free_s = times_s(logged(corridor, [always_green(corridor, signal)]), "102", signal, phase)
        truth, timed_s = (
            (statistics.fmean(free_s), statistics.stdev(free_s)),
            times_s(simulated, "102", signal, phase),
        )
        for share in SHARES_SEEN:
            lists = [
                sightings(simulated.passed_s[own, phase, "line"], share, random.Random(own))
                for own in ("102", signal)
            ]
            _, body = send(
                f"{service.address}/v1/calibrate/matches",
                form(upstream=lists[0], downstream=lists[1]),
            )
            answer = json.loads(body).get("calibration")
            cells = [
                f"{seed}, to {signal}",
                f"{share:.0%}",
                f"{statistics.fmean(timed_s):.1f} ± {statistics.stdev(timed_s):.1f} s",
            ]
            cells.append(f"{truth[0]:.1f} ± {truth[1]:.1f} s")
            if answer is None or "waits_not_separated" in [
                own["code"] for own in answer["warnings"]
            ]:
                cells += [
                    f"warns, {answer['travel_time']['mean_s']:.1f} s" if answer else "refuses",
                    "",
                    "",
                ]
            else:
                found = answer["travel_time"]["mean_s"], answer["travel_time"]["sd_s"]
                errors = [own / true - 1 for own, true in zip(found, truth, strict=True)]
                cells += [
                    f"{found[0]:.1f} ± {found[1]:.1f} s",
                    *(f"{error:+.0%}" for error in errors),
                ]
                verdicts.append(errors)
            print("|", " | ".join(cells), "|", flush=True)
    return verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corridors", type=int, nargs="+", metavar="SEED")
    arguments = parser.parse_args()
    print(
        "| Link | Matched | Trips | Truth | Recovered | Mean | Deviation |\n|---" + "|--:" * 6 + "|"
    )
    verdicts = []
    with serving() as service:
        for seed in arguments.corridors:
            with tempfile.TemporaryDirectory() as work:
                verdicts += judge(service, seed, Path(work))
    means = sum(abs(mean) <= 0.05 for mean, _ in verdicts)
    deviations = sum(abs(deviation) <= 0.2 for _, deviation in verdicts)
    print(f"Of {len(verdicts)} with no warning, {means} have the mean within 5 %,", end=" ")
    print(f"and {deviations} the deviation within 20 %.")
    if 3 * means < 2 * len(verdicts) or not verdicts:
        sys.exit("Over a third of the means are wrong.")


if __name__ == "__main__":
    main()
