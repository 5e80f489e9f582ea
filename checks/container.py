"""Builds the Dockerfile with buildah, and runs the image as its own user. It needs root on Debian.

It pulls nothing. The stand-in for the Rust image is an empty one, with this machine's /usr and
toolchain mounted into it. The final image is the real one, since that starts from scratch.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from service import ROOT, check_retimes, free_port, running, send


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True, cwd=ROOT).strip()


def build(buildah: list[str]) -> None:
    output("cargo", "fetch", "--locked")
    toolchain = output("rustc", "--print", "sysroot")
    registry = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"), "registry")
    base = output(*buildah, "from", "scratch")
    files = Path(output(*buildah, "mount", base))
    for name in ("bin", "lib", "lib64"):
        (files / name).symlink_to(f"usr/{name}")
    (files / "tmp").mkdir()
    variables = ["PATH=/rust/bin:/usr/bin", "CARGO_HOME=/cargo", "CARGO_NET_OFFLINE=true"]
    output(*buildah, "config", *(f"--env={variable}" for variable in variables), base)
    output(*buildah, "commit", "--quiet", base, "localhost/rust-stand-in")
    mounts = ["/usr:/usr", "/etc/alternatives:/etc/alternatives", f"{toolchain}:/rust"]
    volumes = [f"--volume={mount}:ro" for mount in [*mounts, f"{registry}:/cargo/registry"]]
    flags = ["--isolation=chroot", "--format=docker", "--pull-never", "--tag=localhost/platoon"]
    stand_in = "--build-arg=BUILD_IMAGE=localhost/rust-stand-in"
    subprocess.run([*buildah, "build", *flags, *volumes, stand_in, ROOT], check=True)


def run(buildah: list[str]) -> None:
    image = json.loads(output(*buildah, "inspect", "--type=image", "localhost/platoon"))
    config = image["Docker"]["config"]
    container = output(*buildah, "from", "--pull-never", "localhost/platoon")
    files = Path(output(*buildah, "mount", container)).rglob("*")
    sizes = {file.name: file.stat().st_size for file in files if file.is_file()}
    print(f"The image holds {', '.join(sizes)}: {sum(sizes.values()) / 1e6:.1f} MB")

    # It shares this machine's network, so it is kept to loopback.
    address = ["--env=PLATOON_HOST=127.0.0.1", f"--env=PLATOON_PORT={free_port()}"]
    inside = [*buildah, "run", "--isolation=chroot", *address, container, "--"]
    health = [*inside, *config["Healthcheck"]["Test"][1:]]
    assert subprocess.run(health, capture_output=True).returncode != 0, "nothing is serving yet"
    with running([*inside, *config["Entrypoint"], *config["Cmd"]]) as service:
        service.check_first_run()
        subprocess.run(health, check=True)
        assert b"platoon_build_info" in send(service.address + "/metrics")[1]
        user = config["User"].split(":")[0]
        assert user != "0" and output("pgrep", "--uid", user, "--exact", "platoon")
    with tempfile.TemporaryDirectory() as work:
        Path(work).chmod(0o777)
        mounted = [*buildah, "run", "--isolation=chroot", f"--volume={work}:/work", container, "--"]
        check_retimes([*mounted, *config["Entrypoint"]], Path(work), "/work")
    print(f"As user {user}, it serves, passes its health check, and retimes a mounted file")


def main() -> None:
    with tempfile.TemporaryDirectory() as store:
        # The image's user must be able to reach its files.
        Path(store).chmod(0o755)
        buildah = ["buildah", "--storage-driver=vfs", f"--root={store}/a", f"--runroot={store}/b"]
        build(buildah)
        run(buildah)


if __name__ == "__main__":
    main()
