"""Simulates answers of /v1/stream/speed-variability on fresh seeds, and fits what they show.

Given the path of an older binary, it also compares their processor times, and judges that one's
inputs on the same road and seeds. The times are a benchmark. It fails if an answer that says
`reached` is over 1.5 % off on average, or if under two thirds of the answers say so.
"""

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from samples import SLOW_ROUTE, changed
from service import Service, running, serving

CASES: list[dict[str, Any]] = [
    {"speed_variation": 0.05},
    {"speed_variation": 0.1},
    {"speed_variation": 0.15},
    {"speed_variation": 0.2},
    {"speed_variation": 0.15, "lanes": 1},
    {"speed_variation": 0.2, "lanes": 1},
    {"speed_variation": 0.25, "lanes": 3},
    {"speed_variation": 0.1, "simulator": "flat_topped"},
    {"speed_variation": 0.2, "simulator": "flat_topped"},
]


def processor_s(service: Service) -> float:
    """Linux only."""
    fields = Path(f"/proc/{service.process.pid}/stat").read_text().rsplit(")")[-1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def judge(service: Service, road: dict[str, Any], wanted: dict[str, float]) -> float:
    """Returns the larger of the two mean misses."""
    worst = 0.0
    runs = [service.post("/v1/simulate/road", {**road, "seed": seed}) for seed in range(7001, 7021)]
    fits = [service.post("/v1/stream/fit", run["fit_request"]) for run in runs]
    for field in ("free_speed_kmh", "capacity_vph"):
        misses = [fit["stream"][field] / wanted[field] - 1 for fit in fits]
        print(
            f"    {field} is off by {sum(misses) / len(misses):+.2%} on average,",
            f"from {min(misses):+.1%} to {max(misses):+.1%},",
            f"and by over 3 % in {sum(abs(miss) > 0.03 for miss in misses)} runs",
        )
        worst = max(worst, abs(sum(misses) / len(misses)))
    return worst


def main() -> None:
    reached_misses = []
    with ExitStack() as stack:
        services = {"this": stack.enter_context(serving())}
        for binary in sys.argv[1:]:
            services[binary] = stack.enter_context(running([binary, "serve", "--port", "0"]))
        for case in CASES:
            print(case)
            request = changed("speed-variability.json", **case)
            road: dict[str, Any] = {}
            for name, service in services.items():
                before_s = processor_s(service)
                answer = service.post(SLOW_ROUTE, request)
                used_s = processor_s(service) - before_s
                print(f"  {name}: reached {answer['reached']}, in {used_s:.2f} s", flush=True)
                inputs = {field: answer[field] for field in ("stream", "speed_variation")}
                road = {**(road or answer["road_request"]), **inputs}
                miss = judge(services["this"], road, request["stream"])
                if name == "this" and answer["reached"]:
                    reached_misses.append(miss)
    print(f"{len(reached_misses)} of {len(CASES)} answers say that they reached the stream")
    assert 3 * len(reached_misses) >= 2 * len(CASES) and max(reached_misses) <= 0.015


if __name__ == "__main__":
    main()
