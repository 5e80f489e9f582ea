"""Installs the last commit from a git URL and from its package, and runs each in an empty place."""

import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

from service import ROOT, check_retimes, running

# The two builds share their dependencies.
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target/install"))


def cargo(*arguments: str | Path, directory: Path) -> None:
    environment = {**os.environ, "CARGO_TARGET_DIR": str(TARGET)}
    subprocess.run(["cargo", "--quiet", *arguments], check=True, cwd=directory, env=environment)


def try_install(*source: str | Path) -> None:
    with tempfile.TemporaryDirectory() as root, tempfile.TemporaryDirectory() as empty:
        cargo("install", "--locked", "--root", root, *source, directory=Path(empty))
        command = [f"{root}/bin/platoon", "serve", "--host", "127.0.0.1", "--port", "0"]
        with running(command, Path(empty)) as service:
            service.check_first_run()
        check_retimes(command[:1], Path(empty))
    print(f"Installed with {source[0]}, it retimes a file, and serves the workbench and /docs")


def main() -> None:
    try_install("--git", ROOT.as_uri())
    cargo("package", "--locked", "--no-verify", directory=ROOT)
    crate = max(TARGET.glob("package/platoon-*.crate"), key=os.path.getmtime)
    with tempfile.TemporaryDirectory() as unpacked, tarfile.open(crate) as package:
        package.extractall(unpacked, filter="data")
        try_install("--path", Path(unpacked, crate.stem))


if __name__ == "__main__":
    main()
