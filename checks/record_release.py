"""Records what later releases must keep, for the compatibility tests.

Usage: record_release.py tests/data/released/VERSION. First save there a network.json, some
street-*.json and a project.platoon.json from the workbench. It fails unless those documents
use every field of their formats between them.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from samples import EXAMPLES, SLOW_ROUTE
from service import BINARY, FORM, Service, opened, serving

KEPT_ITEMS = 4
# Wording and the effort spent may change, and so may the layout of a picture or a report.
UNPROMISED = {"warnings", "limitations", "evaluations", "vehicle_steps"}
ONLY_TYPE = {"/v1/network/diagram", "/v1/street/report"}
# A search, a fit or the vehicle model may get better, so only their answers' fields are promised.
ONLY_FIELDS = {
    "/v1/street/simulate",
    "/v1/street/retime",
    "/v1/progression/optimize",
    "/v1/import/events",
    SLOW_ROUTE,
}
DOCUMENTS = {"network*.json": "NetworkDocument", "street*.json": "StreetDocument"}


def shortened(value: Any, items: int) -> Any:
    if isinstance(value, dict):
        kept = (name for name in value if name not in UNPROMISED)
        return {name: shortened(value[name], items) for name in kept}
    if isinstance(value, list):
        return [shortened(item, items) for item in value[:items]]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def exchange(service: Service, route: str, body: bytes) -> dict[str, Any]:
    with opened(service.address + route, body) as reply:
        answer, answer_type = reply.read(), reply.headers["content-type"]
    media_type, path = FORM if body.startswith(b"--cut") else "text/plain", route.split("?")[0]
    recorded = {"route": route, "media_type": media_type, "answer_type": answer_type}
    if path in ONLY_FIELDS:
        recorded["fields"] = shortened(json.loads(answer), 1)
    elif "/export/" in path:
        recorded["answer"] = answer.decode()
    elif path not in ONLY_TYPE:
        recorded["answer"] = shortened(json.loads(answer), KEPT_ITEMS)
    return {**recorded, "body": body.decode()}


def printed(*arguments: str) -> str:
    return subprocess.check_output([BINARY, *arguments], text=True)


def names_in(schema: Any) -> list[str]:
    parts = [*schema.get("allOf", []), *schema.get("oneOf", [])]
    inner = (name for part in parts for name in names_in(part))
    return [*schema.get("properties", []), *schema.get("enum", []), *inner]


def interface(specification: Any) -> dict[str, dict[str, str]]:
    """The options of each route, the fields or choices of each type, and each command's flags."""
    routes = {
        f"{method} {path}": [own["operationId"], *(o["name"] for o in own.get("parameters", []))]
        for path, methods in specification["paths"].items()
        for method, own in methods.items()
    }
    schemas = {name: names_in(own) for name, own in specification["components"]["schemas"].items()}
    commands = {
        command: re.findall(r"(?m)(?:^ {2,6}|(?<=^  -\w, ))(--?\w[\w-]*)", printed(command, "-h"))
        for command in re.findall(r"(?m)^  (?!help)([a-z]+)  ", printed("-h"))
    }
    kinds = {"routes": routes, "schemas": schemas, "commands": commands}
    return {
        kind: {owner: " ".join(names) for owner, names in owners.items() if names}
        for kind, owners in kinds.items()
    }


def fields_left_out(schemas: Any, root: str, documents: list[Any]) -> list[str]:
    used: dict[str, set[str]] = {}

    def references(schema: Any) -> Iterator[str]:
        yield from re.findall(r"schemas/(\w+)", json.dumps(schema))

    def visit(name: str, value: Any) -> None:
        if isinstance(value, list):
            for item in value:
                visit(name, item)
        elif isinstance(value, dict):
            used.setdefault(name, set()).update(value)
            for field, inner in value.items():
                for reference in references(schemas[name]["properties"][field]):
                    visit(reference, inner)

    visit(root, documents)
    fields = ((name, field) for name in used for field in schemas[name]["properties"])
    return [f"{name}.{field}" for name, field in fields if field not in used[name]]


def main() -> None:
    directory, specification = Path(sys.argv[1]), json.loads(printed("openapi"))
    for pattern, root in DOCUMENTS.items():
        saved = [json.loads(file.read_text()) for file in directory.glob(pattern)]
        missing = fields_left_out(specification["components"]["schemas"], root, saved)
        if missing or not saved:
            sys.exit(f"No {pattern} has {', '.join(missing) or 'been saved'}.")
    streets = sorted(directory.glob("street*.json"))
    requests = EXAMPLES + [("/v1/street/evaluate", file.read_bytes()) for file in streets]
    with serving() as service:
        lines = [json.dumps(exchange(service, *own), ensure_ascii=False) for own in requests]
    with (directory / "exchanges.jsonl").open("x") as file:
        file.writelines(f"{line}\n" for line in lines)
    (directory / "interface.json").write_text(json.dumps(interface(specification), indent=1) + "\n")


if __name__ == "__main__":
    main()
