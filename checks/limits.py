"""Posts input past each limit to a service that has 1 GB, and then input of two sizes.

It fails on a wrong status or a lost service.
The two sizes are a benchmark, which `--refusals` skips.
"""

import gzip
import io
import json
import statistics
import sys
import zipfile
from collections.abc import Callable, Iterator

import samples
from samples import EXAMPLES, NET, STREAM, changed, corridor, profile
from service import FORM, Body, Service, encoded, example, form, send, serving, timed

MIB = 1 << 20
TABLE_ROUTES = ["/v1/calibrate", "/v1/calibrate/profiles", "/v1/platoons", "/v1/stream/fit"]
LOG_ROUTES = [
    "/v1/progression",
    "/v1/progression/optimize",
    "/v1/progression/compare",
    "/v1/import/events",
]
FORM_TABLE_ROUTES = [*LOG_ROUTES, "/v1/calibrate/matches", "/v1/import/counts"]
FORM_PARTS: dict[str, tuple[str, dict[str, bytes]]] = {
    **dict.fromkeys(LOG_ROUTES, ("events", {"detectors": example("detectors.csv")})),
    "/v1/calibrate/matches": ("upstream", {"downstream": example("plates-downstream.csv")}),
    "/v1/import/counts": ("counts", {}),
    "/v1/street/report": ("file", {}),
    "/v1/import/sumo": ("net", {"routes": b"<routes/>"}),
    "/v1/export/sumo": ("net", {"offsets": b'{"signals": [{"id": "B", "offset_s": 3}]}'}),
    "/v1/export/utdf": ("file", {"offsets": b'{"signals": [{"id": "2", "offset_s": 3}]}'}),
}
TRIP = {"mean_s": 30, "sd_s": 5}

# What is past its limit, the route, the body, and whether the body is sent as gzip.
Case = tuple[str, str, Body, bool]


def posting_file(route: str, file: bytes) -> bytes:
    if route not in FORM_PARTS:
        return file
    name, others = FORM_PARTS[route]
    return form(**{name: file}, **others)


def swollen_workbook() -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
        workbook.writestr("xl/sharedStrings.xml", b" " * 300 * MIB)
    return file.getvalue()


def cases_of_size() -> Iterator[Case]:
    swelling = gzip.compress(b" " * 64 * MIB) * 32
    one_member = gzip.compress(b" " * 300 * MIB, 1)
    for route in dict.fromkeys(route.split("?")[0] for route, _ in EXAMPLES):
        yield "bytes", route, posting_file(route, b" " * 129 * MIB), False
        yield "inflated bytes", route, one_member, True
        yield "nesting", route, posting_file(route, b"[" * MIB), False
        yield "values", route, posting_file(route, b"[" + b"0," * 15 * MIB + b"0]"), False
    workbook = swollen_workbook()
    for route in [*TABLE_ROUTES, *FORM_TABLE_ROUTES, "/v1/import/sumo", "/v1/export/sumo"]:
        yield "inflated bytes", route, posting_file(route, swelling), False
        yield "inflated bytes", route, posting_file(route, workbook), False
    for route in ["/v1/import/sumo", "/v1/export/sumo"]:
        yield "nesting", route, posting_file(route, b"<net>" + b"<a>" * 10 * MIB), False


def cases_of_rows() -> Iterator[Case]:
    yield "rows", "/v1/calibrate", b"travel_time_s\n" + b"30\n" * 10 * MIB, False
    yield "rows", "/v1/platoons", b"time_s\n" + b"30\n" * 10 * MIB, False
    yield "rows", "/v1/stream/fit", b"speed_kmh,flow_vph\n" + b"50,900\n" * 4 * MIB, False
    yield "rows", "/v1/calibrate/profiles?step_s=1", b"0 m,200 m\n" + b"1,2\n" * 7 * MIB, False
    events = b"TimeStamp,DeviceId,EventId,Parameter\n" + b"1700000000,101,82,3\n" * 6 * MIB
    for route in LOG_ROUTES:
        yield "rows", route, posting_file(route, events), False
    for route, rows in (
        ("/v1/calibrate/matches", b"Plate,Time\n" + b"A1,30\n" * 4 * MIB),
        ("/v1/import/counts", b"Time,NBL,NBT\n" + b"07:00,1,2\n" * 2 * MIB),
    ):
        yield "rows", route, posting_file(route, rows), False
    for route in [*TABLE_ROUTES, *FORM_TABLE_ROUTES]:
        yield "columns", route, posting_file(route, (b"1," * 7 * MIB + b"\n") * 2), False
    for route in ["/v1/import/utdf", "/v1/export/utdf"]:
        yield "rows", route, posting_file(route, samples.utdf(7000)), False
    wide = gzip.compress(f"<net>{samples.sumo_edges(500_001)}</net>".encode(), 1)
    for route in ["/v1/import/sumo", "/v1/export/sumo"]:
        yield "rows", route, posting_file(route, wide), False
    trips = "".join(f'<trip id="{i}" depart="0" from="WA" to="BE"/>' for i in range(100_000))
    crowd = gzip.compress(b"<routes>") + gzip.compress(trips.encode()) * 51
    yield "rows", "/v1/import/sumo", form(net=NET, routes=crowd), False


def cases_of_work() -> Iterator[Case]:
    long_trip = {"mean_s": 3000, "sd_s": 900}
    spread = {"dispersion": {"model": "lognormal_time"}, "travel_time": long_trip, "step_s": 0.1}
    link = changed("link.json", flow_vph=profile(1200), step_s=0.1)
    sweep = {"alphas": [i / 60 for i in range(60)], "betas": [0.4 + i / 100 for i in range(60)]}
    sites = [{"length_m": 100 + i, "flow_vph": profile(1000)} for i in range(20)]
    leader = {"time_s": [0, 80_000], "speed_kmh": [50, 50]}
    road = {"length_m": 50_000, "lanes": 8, "flow_vph": 12_000, "duration_s": 604_800}
    bodies: dict[str, Body] = {
        "/v1/disperse": {"flow_vph": profile(100_000), **spread},
        "/v1/link/optimize": {**link, "flow_vph": profile(100_000)},
        "/v1/link/sensitivity": {**link, **sweep},
        "/v1/calibrate/profiles": {"step_s": 1, "flow_vph": profile(1000), "sites": sites},
        "/v1/network/evaluate": corridor(5000, step_s=0.1, profiles=True),
        "/v1/network/optimize": corridor(30, search={"method": "exhaustive"}),
        "/v1/network/diagram": corridor(
            5000, routes=[{"id": "all", "links": [f"{i}/1" for i in range(5000)]}]
        ),
        "/v1/import/sumo": samples.sumo_ring(50_000),
        "/v1/stream/curve": changed("curve.json", points=10**9),
        "/v1/simulate/following": {"stream": STREAM, "leader": leader, "followers": 1000},
        "/v1/simulate/discharge": {
            "stream": STREAM,
            "vehicles": 2000,
            "time_step_s": 0.01,
            "detectors_m": [50_000],
        },
        "/v1/simulate/road": changed("road.json", **road),
        "/v1/stream/speed-variability": changed("speed-variability.json", lanes=1000),
    }
    for route, body in bodies.items():
        yield "work", route, body, False


def check_refusals(service: Service) -> None:
    slowest: dict[str, tuple[float, str]] = {}
    for cases in (cases_of_size, cases_of_rows, cases_of_work):
        for kind, route, body, is_packed in cases():
            headers = {"content_encoding": "gzip"} if is_packed else {}
            if is_packed and route in FORM_PARTS:
                headers["content_type"] = FORM
            sent = encoded(body)
            time_s, (status, answer) = timed(lambda: send(service.address + route, sent, **headers))  # noqa: B023
            assert status in (400, 413, 422), f"{kind} at {route}: {status} {answer[:300]!r}"
            print(
                f"{time_s:5.2f} s {status} {kind:14} {route:32} {json.loads(answer)['detail'][:90]}"
            )
            slowest[kind] = max(slowest.get(kind, (0, "")), (time_s, route))
    service.check_first_run()
    for kind, (time_s, route) in slowest.items():
        print(f"Too many or too much {kind}: at most {time_s:.2f} s, at {route}")
    print(f"The service peaked at {service.memory_mb():.0f} MB")


def sized_requests() -> dict[str, Callable[[int], Body]]:
    """For each route, a request of a usual size times a factor."""
    sumo_offsets = FORM_PARTS["/v1/export/sumo"][1]
    lengths = range(200, 1200, 50)
    return {
        "/v1/calibrate": lambda times: samples.survey(10_000 * times),
        "/v1/calibrate/profiles": lambda times: {
            "step_s": 2,
            "flow_vph": profile(45),
            "sites": [
                {"length_m": length, "flow_vph": profile(45, length // 28)}
                for length in lengths[: 2 * times]
            ],
        },
        "/v1/platoons": lambda times: samples.passages(10_000 * times),
        "/v1/progression": lambda times: samples.event_log(5_000 * times),
        "/v1/disperse": lambda times: {
            "step_s": 1,
            "flow_vph": profile(9_000 * times),
            "travel_time": TRIP,
        },
        "/v1/link/optimize": lambda times: changed(
            "link.json", flow_vph=profile(60 * times), step_s=1 / times
        ),
        "/v1/link/sensitivity": lambda times: changed(
            "link.json",
            alphas=[i / 100 for i in range(6 * times)],
            betas=[0.4 + i / 100 for i in range(60)],
        ),
        "/v1/network/evaluate": lambda times: corridor(100 * times),
        "/v1/network/optimize": lambda times: corridor(30 * times),
        "/v1/network/diagram": lambda times: corridor(20 * times),
        "/v1/import/utdf": lambda times: samples.utdf(50 * times),
        "/v1/export/utdf": lambda times: posting_file("/v1/export/utdf", samples.utdf(50 * times)),
        "/v1/import/sumo": lambda times: form(net=NET, routes=samples.sumo_demand(10_000 * times)),
        "/v1/export/sumo": lambda times: form(
            net=NET,
            additional=b"<additional>"
            + b'<poi id="p" x="0" y="0"/>' * 20_000 * times
            + b"</additional>",
            **sumo_offsets,
        ),
        "/v1/stream/fit": lambda times: samples.readings(20_000 * times),
        "/v1/stream/curve": lambda times: changed("curve.json", points=1_000 * times),
        "/v1/simulate/following": lambda times: changed("following.json", followers=20 * times),
        "/v1/simulate/discharge": lambda times: changed("discharge.json", vehicles=21 * times),
        "/v1/simulate/road": lambda times: changed("road.json", duration_s=3600 * times),
    }


def measure_scaling(service: Service) -> None:
    def cost_s(route: str, body: bytes) -> float:
        runs = [timed(lambda: send(service.address + route, body)) for _ in range(5)]
        assert all(status == 200 for _, (status, _) in runs), (route, runs[0][1][1][:300])
        return statistics.median(time_s for time_s, _ in runs)

    for route, request in sized_requests().items():
        usual_s, large_s = (cost_s(route, encoded(request(times))) for times in (1, 10))
        print(f"{route:28} {1000 * usual_s:7.1f} ms, and {large_s / usual_s:4.1f} times that")


def main() -> None:
    # This caps all that is mapped for writing, which is stricter than a container.
    with serving("--workers=2", "--threads=2", before=("prlimit", "--data=1000000000")) as service:
        check_refusals(service)
        if "--refusals" not in sys.argv:
            measure_scaling(service)


if __name__ == "__main__":
    main()
