"""Holds the running service to openapi/openapi.json, with schemathesis.

Usage: contract.py [examples for each operation] [seed]
"""

import sys
import tempfile
from pathlib import Path

from service import ROOT, serving, tool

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
            run_schemathesis(service.address, work, *sys.argv[1:])


if __name__ == "__main__":
    main()
