"""Generates a Python client from openapi/openapi.json, and calls every route through it.

It fails on a warning of the generator, or if an answer differs from that to a plain request.
Then it runs the Python example in docs/api.md.
"""

import importlib
import io
import json
import re
import sys
import tempfile
from enum import Enum
from pathlib import Path
from typing import Any, get_args, get_type_hints
from urllib.parse import parse_qsl, urlsplit

from samples import EXAMPLES, NET, ROUTES, UTDF
from service import ROOT, Service, example, form, send, serving, tool

SPECIFICATION = json.loads((ROOT / "openapi/openapi.json").read_text())
MANUAL = (ROOT / "docs/api.md").read_text()
TOKEN = "a-token-for-this-check"
FORM_PART = re.compile(rb'name="(\w+)"\r\n\r\n(.*?)\r\n--cut', re.DOTALL)


def generated(name: str) -> Any:
    return importlib.import_module(f"platoon_client{name}")


def generate(work: Path) -> None:
    """With the manual's own command."""
    for name in ("openapi", "examples"):
        (work / name).symlink_to(ROOT / name)
    command = re.findall(r"(?m)^openapi-python-client .*", MANUAL)[0].split()
    tool(*command, "--fail-on-warning", directory=work)
    for methods in SPECIFICATION["paths"].values():
        for name in (operation["operationId"] for operation in methods.values()):
            assert list(work.glob(f"platoon_client/api/*/{name}.py")), f"no {name}"
    sys.path.insert(0, str(work))


def upload(content: bytes, name: str = "file") -> Any:
    return generated(".types").File(io.BytesIO(content), name)


def typed_body(content_types: Any, body: bytes) -> Any:
    def model(media_type: str) -> tuple[Any, Any]:
        name = content_types[media_type]["schema"]["$ref"].split("/")[-1]
        return getattr(generated(".models"), name), SPECIFICATION["components"]["schemas"][name]

    if body.startswith(b"{"):
        return model("application/json")[0].from_dict(json.loads(body))
    if not body.startswith(b"--cut"):
        return upload(body)
    (form_type, schema), parts = model("multipart/form-data"), {}
    for name, content in ((name.decode(), own) for name, own in FORM_PART.findall(body)):
        kind = schema["properties"][name].get("type")
        part = content.decode() if kind == "string" else upload(content, name)
        parts[name] = [part] if kind == "array" else part
    return form_type(**parts)


def call(client: Any, route: str, body: bytes) -> Any:
    address = urlsplit(route)
    operation = SPECIFICATION["paths"][address.path]["post"]
    function = generated(f".api.{operation['tags'][0]}.{operation['operationId']}").sync
    hints, options = get_type_hints(function), {}
    for name, text in parse_qsl(address.query):
        # Python has its own `filter` and `format`.
        name = name if name in hints else f"{name}_"
        choice = next((own for own in get_args(hints[name]) if issubclass(own, Enum)), str)
        options[name] = choice(text)
    typed = typed_body(operation["requestBody"]["content"], body)
    return function(client=client, body=typed, **options)


def check_results(client: Any) -> None:
    """Known values, and an answer that is posted on as it came."""
    best = call(client, "/v1/network/optimize", example("two-signals.json"))
    assert [signal.offset_s for signal in best.signals] == [0, 25]
    assert abs(call(client, "/v1/calibrate", example("calibrate.json")).alpha - 0.138) < 0.001
    from_sumo = call(client, "/v1/import/sumo", form(net=NET, routes=ROUTES))
    for network in [*from_sumo.networks, *call(client, "/v1/import/utdf", UTDF).networks]:
        plan = generated(".api.network.optimize_network").sync(client=client, body=network)
        assert plan.performance_index < plan.baseline.performance_index


def check_routes(service: Service) -> None:
    address, bearer = service.address, f"Bearer {TOKEN}"
    client = generated("").AuthenticatedClient(address, TOKEN, httpx_args={"trust_env": False})
    for route, body in EXAMPLES:
        answer, (_, plain) = (
            call(client, route, body),
            send(address + route, body, authorization=bearer),
        )
        if isinstance(answer, str):
            assert answer == plain.decode(), route
        elif isinstance(answer, generated(".types").File):
            assert answer.payload.read() == plain, route
        else:
            assert "status" not in answer.to_dict(), (route, answer)
            assert answer.to_dict() == json.loads(plain), route
    called = {urlsplit(route).path for route, _ in EXAMPLES}
    assert called == {path for path in SPECIFICATION["paths"] if path.startswith("/v1/")}

    check_results(client)
    wrong = example("two-signals.json").replace(b'"cycle_s": ', b'"cycle_s": -')
    assert call(client, "/v1/network/optimize", wrong).errors[0].pointer == "/cycle_s"
    accented = UTDF.decode().replace("Pine St", "Rue de la Liberté").encode("cp1252")
    files = form(file=accented, offsets=b'[{"id": "2", "offset_s": 31}]')
    assert "Liberté" in call(client, "/v1/export/utdf", files)
    print(f"The generated client gets the service's own answer from all {len(called)} routes")


def check_manual(work: Path) -> None:
    with serving() as service:
        program = MANUAL.split("```python\n")[1].split("```")[0]
        program = program.replace("http://localhost:8080", service.address)
        tool(sys.executable, "-c", program, directory=work)
        files = (UTDF, (work / "retimed.csv").read_bytes())
        before, after = (service.post("/v1/street/simulate", own)["loss_s"] for own in files)
    assert after["mean"] < 0.9 * before["mean"], (before, after)


def main() -> None:
    with tempfile.TemporaryDirectory() as work:
        generate(Path(work))
        with serving("--token", TOKEN) as service:
            check_routes(service)
        check_manual(Path(work))


if __name__ == "__main__":
    main()
