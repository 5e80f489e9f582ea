"""A benchmark: vehicle updates a second in /v1/simulate/road and in SUMO, and memory over time.

Both drive 2 km of two lanes with one signal, varied drivers and lane changes, in steps of 0.1 s and
on one thread. SUMO's rate is the one it reports, without loading; Platoon's is timed by its client.
"""

import re
import statistics
import tempfile
from pathlib import Path

import sumo_road
from service import serving, timed

RUNS = 3
STREAM = {"free_speed_kmh": 60, "speed_at_capacity_kmh": 45, "capacity_vph": 1900}
ROAD = {
    "stream": {**STREAM, "jam_density_vpkm": 135},
    "length_m": 2000,
    "lanes": 2,
    "flow_vph": 1500,
    "speed_variation": 0.1,
    "duration_s": 3600,
    "warm_up_s": 0,
    "cycle_s": 80,
    "signals": [{"position_m": 800, "green_s": 40}],
    "detectors_m": [1400],
}


def sumo_rate(work: Path) -> float:
    lights = [(40, "GG"), (3, "yy"), (37, "rr")]
    phases = "".join(f'<phase duration="{time_s}" state="{state}"/>' for time_s, state in lights)
    net = sumo_road.build(work, [800, 1200], 2, 60 / 3.6, phases)
    flow = f'<flow id="f" from="in" to="out" period="exp({1500 / 3600})" end="3600"'
    flow += ' departLane="free" departSpeed="max"/>'
    flags = ["--step-length", "0.1", "--end", "3600", "--verbose"]
    return float(re.findall(r"UPS: ([\d.]+)", sumo_road.run(net, flow, *flags))[0])


def main() -> None:
    with tempfile.TemporaryDirectory() as work, serving() as service:

        def rate() -> float:
            time_s, answer = timed(lambda: service.post("/v1/simulate/road", ROAD))
            return float(answer["vehicle_steps"]) / time_s

        runs = [(rate(), sumo_rate(Path(work))) for _ in range(RUNS)]
    ours, theirs = (statistics.median(run[side] for run in runs) for side in (0, 1))
    print(f"Median of {RUNS} runs, in turn: Platoon {ours:,.0f} a second, SUMO {theirs:,.0f}")
    print(f"Platoon is {ours / theirs:.1f} times as fast")
    for hours in (1, 48):
        with serving() as service:
            brief = {"duration_s": 3600 * hours, "interval_s": 3600, "passages": False}
            service.post("/v1/simulate/road", {**ROAD, **brief})
            print(f"{hours} h without passages: the service peaks at {service.memory_mb():.1f} MB")


if __name__ == "__main__":
    main()
