"""Throughput with wrk, a burst of searches, and a mixed soak.

It fails if a light route falls below its share of the rate of /healthz, if a request fails, or if
memory grows during the soak.

Usage: load.py [--city NETWORK.json] [--soak-s 300]. Without --city, the searches are of a
simulated street of 160 signals.
"""

import argparse
import re
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from samples import EXAMPLES, RETIME, SLOW_ROUTE, corridor, profile
from service import Service, encoded, example, send, serving, timed

RUNS = 15
LEAST_SHARES = {"/v1/calibrate": 0.7, "/v1/disperse": 0.4}
PROFILE = {"step_s": 1, "flow_vph": profile(90), "travel_time": {"mean_s": 30, "sd_s": 5}}


def requests_a_second(url: str, body: bytes | None) -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        if body:
            script.write(f'wrk.method = "POST"\nwrk.body = [==[{body.decode()}]==]\n')
        script.flush()
        command = ["wrk", "-t1", "-c32", "-d1s", "-s", script.name, url]
        report = subprocess.check_output(command, text=True)
    assert "Non-2xx" not in report and "Socket errors" not in report, report
    return float(re.findall(r"Requests/sec:\s+([\d.]+)", report)[0])


def throughput(service: Service) -> list[str]:
    """Returns the routes that are too slow."""
    bodies = {"/v1/calibrate": example("calibrate.json"), "/v1/disperse": encoded(PROFILE)}
    health = [requests_a_second(service.address + "/healthz", None)]
    rates: dict[str, list[float]] = {route: [] for route in bodies}
    for _ in range(RUNS):
        for route, body in bodies.items():
            rates[route].append(requests_a_second(service.address + route, body))
        health.append(requests_a_second(service.address + "/healthz", None))
    print(f"/healthz: {statistics.median(health):,.0f} requests a second")
    too_slow = []
    for route, own in rates.items():
        # A shared machine's speed drifts, so a run is held against the two around it.
        shares = [rate / statistics.fmean(health[run : run + 2]) for run, rate in enumerate(own)]
        low, middle, high = statistics.quantiles(shares)
        print(
            f"{route}: {statistics.median(own):,.0f} a second, {middle:.0%} of /healthz;",
            f"half of the runs {low:.0%} to {high:.0%}, all {min(shares):.0%} to {max(shares):.0%}",
        )
        too_slow += [route] * (middle < LEAST_SHARES[route])
    return too_slow


def burst(service: Service, city: bytes, searches: int) -> None:
    waits_ms = []
    with ThreadPoolExecutor(searches) as clients:
        url = service.address + "/v1/network/optimize"
        posted = [clients.submit(send, url, city) for _ in range(searches)]
        while not all(search.done() for search in posted):
            wait_s, _ = timed(lambda: service.post("/v1/calibrate", example("calibrate.json")))
            waits_ms.append(1000 * wait_s)
            time.sleep(0.02)
    statuses = Counter(search.result()[0] for search in posted)
    assert set(statuses) <= {200, 503}, statuses
    print(
        f"{searches} searches at once: {dict(statuses)}. Meanwhile {len(waits_ms)} calibrations"
        f" took {statistics.median(waits_ms):.1f} ms, and at most {max(waits_ms):.1f} ms"
    )


def soak(service: Service, seconds: float) -> None:
    """Every route but the two slowest, in each form of answer, and each body cut short too."""
    end = time.monotonic() + seconds
    mix = [(route, body) for route, body in EXAMPLES if route not in (SLOW_ROUTE, RETIME)]

    def keep_posting(accept: str) -> Counter[int]:
        statuses: Counter[int] = Counter()
        while time.monotonic() < end:
            for route, body in mix:
                for sent in (body, body[: len(body) // 2]):
                    statuses[send(service.address + route, sent, accept=accept)[0]] += 1
        return statuses

    resident_mb = []
    with ThreadPoolExecutor() as clients:
        kinds = ["application/json", "text/csv", "image/svg+xml", "text/event-stream"]
        posting = [clients.submit(keep_posting, accept) for accept in kinds]
        for _ in range(10):
            time.sleep(seconds / 10)
            resident_mb.append(round(service.memory_mb("VmRSS"), 1))
    statuses = sum((client.result() for client in posting), Counter[int]())
    assert max(statuses) < 500, statuses
    print(f"{statuses.total():,} requests in {seconds:.0f} s: {dict(statuses)}")
    print(f"Resident after each tenth: {resident_mb} MB")
    assert min(resident_mb[-3:]) < 1.25 * max(resident_mb[:3]), "memory grows"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city", type=Path)
    parser.add_argument("--soak-s", type=float, default=300)
    arguments = parser.parse_args()
    with serving() as service:
        too_slow = throughput(service)
        burst(
            service, arguments.city.read_bytes() if arguments.city else encoded(corridor(160)), 20
        )
    with serving() as service:
        soak(service, arguments.soak_s)
    assert not too_slow, f"{too_slow} fell below {LEAST_SHARES}"


if __name__ == "__main__":
    main()
