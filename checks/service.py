"""Starts Platoon on a free port of its own, and posts to it."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("PLATOON", ROOT / "target/release/platoon")).resolve()
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
FORM = "multipart/form-data; boundary=cut"

Body = bytes | dict[str, Any]


def example(name: str) -> bytes:
    return (ROOT / "examples" / name).read_bytes()


def form(**parts: bytes) -> bytes:
    head = '--cut\r\nContent-Disposition: form-data; name="{}"\r\n\r\n'
    pieces = [(head.format(name).encode(), part, b"\r\n") for name, part in parts.items()]
    return b"".join([*(piece for part in pieces for piece in part), b"--cut--\r\n"])


def encoded(body: Body) -> bytes:
    return body if isinstance(body, bytes) else json.dumps(body, separators=(",", ":")).encode()


def opened(url: str, body: Body | None = None, **headers: str) -> Any:
    """Without a body it is a GET."""
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    if isinstance(body, bytes) and body.startswith(b"--cut\r\n"):
        named["content-type"] = FORM
    request = urllib.request.Request(url, None if body is None else encoded(body), named)
    return DIRECT.open(request)


def send(url: str, body: Body | None = None, **headers: str) -> tuple[int, bytes]:
    """The status and the answer, also of a refusal."""
    try:
        with opened(url, body, **headers) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read()


@dataclass
class Service:
    process: subprocess.Popen[str]
    address: str

    def post(self, path: str, body: Body) -> Any:
        status, answer = send(self.address + path, body)
        assert status == 200, f"{path}: {status} {answer[:500]!r}"
        return json.loads(answer)

    def memory_mb(self, field: str = "VmHWM") -> float:
        """The peak of resident memory, or with VmRSS, what is resident now. Linux only."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1000

    def check_first_run(self) -> None:
        """A retiming, a search for offsets, the workbench and the reference."""
        plan = self.post("/v1/street/retime?effort=quick", example("three-signals.utdf.csv"))
        assert plan["simulated"]["gain_s"]["mean"] > 5, plan["simulated"]
        answer = self.post("/v1/network/optimize", example("two-signals.json"))
        assert [signal["offset_s"] for signal in answer["signals"]] == [0, 25], answer["signals"]
        pages = {"/": b"Optimise", "/docs/": b"swagger", "/docs/swagger-ui-bundle.js": b"Swagger"}
        for path, text in pages.items():
            status, page = send(self.address + path)
            assert status == 200 and text in page, path


@contextmanager
def running(command: list[str], directory: Path | None = None) -> Iterator[Service]:
    """`command` starts the service."""
    environment = {**os.environ, "RUST_LOG": "warn"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment, cwd=directory
    ) as process:
        try:
            assert process.stdout is not None
            yield Service(process, process.stdout.readline().split()[-1])
        finally:
            process.terminate()


@contextmanager
def serving(*flags: str, before: tuple[str, ...] = ()) -> Iterator[Service]:
    """`before` is a command that runs the binary, such as prlimit."""
    command = [*before, str(BINARY), "serve", "--host", "127.0.0.1", "--port", "0", *flags]
    with running(command) as service:
        yield service


def check_retimes(platoon: Sequence[str | Path], directory: Path, seen_as: str = ".") -> None:
    """The command retimes a file in this directory, which it knows as `seen_as`."""
    (directory / "city.csv").write_bytes(given := example("three-signals.utdf.csv"))
    job = ["retime", f"{seen_as}/city.csv", "--effort=quick", "-o", f"{seen_as}/retimed.csv"]
    assert b"The plan saves" in subprocess.check_output([*platoon, *job], cwd=directory)
    retimed = (directory / "retimed.csv").read_bytes()
    assert retimed != given and retimed.count(b"\n") == given.count(b"\n")


def tool(*command: str | Path, directory: str | Path) -> None:
    """Runs a program of this Python's environment, which reaches the service without a proxy."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "no_proxy": "127.0.0.1"}
    subprocess.run(command, check=True, cwd=directory, env=environment)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = job()
    return time.perf_counter() - started, result
