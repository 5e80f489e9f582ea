"""Holds the running service to openapi/openapi.json, with schemathesis and a generated client.

Usage: contract.py [examples for each operation] [seed]
"""

import importlib
import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from service import ROOT, example, serving

SPECIFICATION = ROOT / "openapi/openapi.json"
TOKEN = "a-token-for-this-check"
# Not `positive_data_acceptance`: a schema cannot say that ids match, or that greens fit the cycle.
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
]
# A generated request may be legal and yet run for minutes. It then meets the deadline, with 503.
# Hundreds of retimings are asked for, so each is cut short.
SETTINGS = """
[checks.not_a_server_error]
expected-statuses = ["2xx", "4xx", "503"]

[[operations]]
include-path = "/v1/street/retime"
parameters = { time_limit_s = 0.05 }
"""


def tool(*command: str | Path, directory: str, quiet: bool = False) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "no_proxy": "127.0.0.1"}
    subprocess.run(command, check=True, cwd=directory, env=environment, capture_output=quiet)


def generated(name: str) -> Any:
    return importlib.import_module(f"platoon_client{name}")


def run_generated_client(address: str, work: str) -> None:
    flags = ["--meta=none", "--output-path=platoon_client"]
    # It warns at length of the media types that it passes over, such as SVG.
    command = ["openapi-python-client", "generate", "--path", str(SPECIFICATION), *flags]
    tool(*command, directory=work, quiet=True)
    for methods in json.loads(SPECIFICATION.read_text())["paths"].values():
        for name in (operation["operationId"] for operation in methods.values()):
            assert list(Path(work).glob(f"platoon_client/api/*/{name}.py")), f"no {name}"
    sys.path.insert(0, work)
    models = generated(".models")
    client = generated("").AuthenticatedClient(address, TOKEN, httpx_args={"trust_env": False})
    optimize = generated(".api.network.optimize_network").sync
    network = models.NetworkDocument.from_dict(json.loads(example("two-signals.json")))
    assert [signal.offset_s for signal in optimize(client=client, body=network).signals] == [0, 25]

    network.cycle_s = -1
    assert optimize(client=client, body=network).errors[0].pointer == "/cycle_s"

    request = models.CalibrateRequest.from_dict(json.loads(example("calibrate.json")))
    alpha = generated(".api.link.calibrate").sync(client=client, body=request).alpha
    assert abs(alpha - 0.138) < 0.001

    def upload(name: str) -> Any:
        return generated(".types").File(io.BytesIO(example(name)), name)

    files = models.SumoImport(
        upload("sumo/two-signals.net.xml"), [upload("sumo/two-signals.rou.xml")]
    )
    imported = generated(".api.files.import_sumo").sync(client=client, body=files)
    file = upload("three-signals.utdf.csv")
    from_synchro = generated(".api.files.import_utdf").sync(client=client, body=file)
    for network in [*imported.networks, *from_synchro.networks]:
        plan = optimize(client=client, body=network)
        assert plan.performance_index < plan.baseline.performance_index
    print("The generated client imports, calibrates, optimises and reads a refusal")


def run_schemathesis(address: str, work: str, examples: str = "40", seed: str = "1") -> None:
    Path(work, "schemathesis.toml").write_text(SETTINGS)
    flags = [f"--checks={','.join(CHECKS)}", f"--max-examples={examples}", f"--seed={seed}"]
    flags += [f"--header=Authorization: Bearer {TOKEN}", "--suppress-health-check=all"]
    # Hypothesis calls ast.parse, which fails at random on several threads in Python 3.11.
    flags += ["--phases=examples,coverage,fuzzing", "--request-timeout=60", "--workers=1"]
    tool("schemathesis", "run", SPECIFICATION, "--url", address, *flags, directory=work)


def main() -> None:
    with serving("--token", TOKEN, "--deadline-s", "20") as service:
        with tempfile.TemporaryDirectory() as work:
            run_generated_client(service.address, work)
            run_schemathesis(service.address, work, *sys.argv[1:])


if __name__ == "__main__":
    main()
