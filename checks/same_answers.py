"""Fails unless this build answers byte for byte as an earlier one does.

It runs every command on the examples and test files, and on public data if PLATOON_DATA is set.
The earlier build's answers are kept in a directory, and differing ones are put beside them.
"""

import argparse
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from samples import EXAMPLES
from service import BINARY, ROOT, running, send

DATA = Path(os.environ["PLATOON_DATA"]).resolve() if "PLATOON_DATA" in os.environ else None
Job = list[str | Path]


def streets() -> Iterator[tuple[Job, bool]]:
    """Each street's arguments, and whether it is small enough to search."""
    examples, tests = ROOT / "examples", ROOT / "tests/data"
    files = [examples / name for name in ("street.json", "junction.json", "three-signals.utdf.csv")]
    files += [*sorted(tests.glob("safety/*.csv")), tests / "utdf/rings.csv"]
    files += [*sorted(tests.glob("released/*/street-*.json")), tests / "sumo/run.sumocfg"]
    for file in files:
        yield [file], True
    for stem in (examples / "sumo/two-signals", tests / "safety/nema"):
        yield ["-n", f"{stem}.net.xml", "-r", f"{stem}.rou.xml"], True
    if DATA:
        for file in [*sorted(DATA.glob("utdf/*.csv")), *sorted(DATA.glob("sumo/*/*.sumocfg"))]:
            yield [file], file.stem in ("bullhead-seg4", "cologne3", "ingolstadt1")


def commands() -> Iterator[Job]:
    for street, is_small in streets():
        yield ["evaluate", *street, "--json"]
        yield ["convert", *street, "--to=street", "-o", "out.json", "-v"]
        yield ["convert", *street, "--to=sumo", "-o", "out"]
        yield ["simulate", *street, "--json", "--seeds=2", "--trajectories-s=20"]
        if is_small:
            yield ["evaluate", *street, "-v"]
            yield ["diagram", *street]
            yield ["optimize", *street, "--effort=quick", "-o", "out"]
            yield ["report", *street, "-o", "out.html"]
            yield ["retime", *street, "--effort=quick", "--json", "-o", "out"]
            yield ["retime", *street, "--effort=quick", "--fixed-time", "--judge=profile"]
    examples = ROOT / "examples"
    yield ["retime", examples / "street.json", "--json"]
    yield ["counts", *sorted(examples.glob("counts-*.csv")), "--json", "-o", "out.json"]
    log: Job = ["--events", examples / "corridor-events.csv"]
    log += ["--detectors", examples / "corridor-detectors.csv"]
    yield ["optimize", *log, "--json"]
    yield ["compare", *log, "--change-at=2024-05-14T16:15", "--json"]
    yield ["openapi"]


def readable(content: bytes) -> bytes:
    """An archive holds the time of its making, so its members are compared."""
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = (name for name in archive.namelist() if not name.startswith("docProps"))
        return b"\n".join(archive.read(name) for name in names)


def without(fields: list[str], answer: bytes) -> bytes:
    """Cuts these members out of any JSON in an answer, and leaves every other byte as it is.

    A member that comes first in its object stays.
    """
    text, decoder = answer.decode("latin-1"), json.JSONDecoder()
    kept, start = [], 0
    for member in re.finditer(r',\s*"(\w+)": ?', text):
        if member[1] in fields and member.start() >= start:
            kept.append(text[start : member.start()])
            start = decoder.raw_decode(text, member.end())[1]
    return "".join([*kept, text[start:]]).encode("latin-1")


def run(binary: Path, job: Job) -> bytes:
    """What it printed, and every file that it wrote."""
    with tempfile.TemporaryDirectory() as directory:
        done = subprocess.run([binary, *job], cwd=directory, capture_output=True)
        files = sorted(file for file in Path(directory).rglob("*") if file.is_file())
        written = [file.name.encode() + b"\n" + readable(file.read_bytes()) for file in files]
    everything = b"\n".join([b"%d" % done.returncode, done.stdout, done.stderr, *written])
    return everything.replace(bytes(ROOT), b"")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="the earlier binary")
    parser.add_argument(
        "--only", default="", help="a regular expression, such as '^(convert|POST)'"
    )
    parser.add_argument("--keep", type=Path, default=ROOT / "target/same-answers")
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="FIELD", help="a JSON field that is new"
    )
    arguments = parser.parse_args()
    earlier = arguments.earlier.resolve()
    kept = arguments.keep / hashlib.sha256(earlier.read_bytes()).hexdigest()[:12]
    kept.mkdir(parents=True, exist_ok=True)

    with (
        running([str(earlier), "serve", "--port=0"]) as then,
        running([str(BINARY), "serve", "--port=0"]) as now,
    ):

        def answer(is_earlier: bool, job: Job | tuple[str, bytes]) -> bytes:
            if isinstance(job, list):
                return run(earlier if is_earlier else BINARY, job)
            return readable(send((then if is_earlier else now).address + job[0], job[1])[1])

        new_routes = {route for route, _ in EXAMPLES if send(then.address + route, b"")[0] == 404}
        posts = [(at, post) for at, post in enumerate(EXAMPLES) if post[0] not in new_routes]
        jobs: list[tuple[str, Job | tuple[str, bytes]]] = [
            *((f"POST {route} #{at}", (route, body)) for at, (route, body) in posts),
            *((" ".join(map(str, job)).replace(f"{ROOT}/", ""), job) for job in commands()),
        ]
        chosen = [(name, job) for name, job in jobs if re.search(arguments.only, name)]
        differing = 0
        for name, job in chosen:
            file = kept / hashlib.sha256(name.encode()).hexdigest()[:12]
            if not file.exists():
                file.write_bytes(answer(True, job))
            found = without(arguments.ignore, answer(False, job))
            if found != without(arguments.ignore, file.read_bytes()):
                new = file.with_suffix(f".{os.getpid()}")
                new.write_bytes(found)
                print(f"{name}\n    diff {file} {new}")
                differing += 1
    print(f"{differing} of {len(chosen)} answers differ.")
    sys.exit(differing > 0 or not chosen)


if __name__ == "__main__":
    main()
