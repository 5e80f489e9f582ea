"""Checks that SUMO accepts the NEMA programs that Platoon writes, whatever their rings' order."""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

from service import BINARY
from sumo_road import PROGRAMS

DATA = Path(__file__).parent.parent / "tests/data/safety"
NET, ROUTES = str(DATA / "nema.net.xml"), str(DATA / "nema.rou.xml")
RINGS = [
    ("2,1,3,4", "5,6,7,8"),
    ("1,2,4,3", "5,6,7,8"),
    ("2,1,4,3", "6,5,8,7"),
    ("3,4,1,2", "7,8,6,5"),
    ("1,2,3,4", "5,6,7,4"),
]
# Running free, its rings need not meet, and in a new plan they must.
FREE = [
    ('mode" value="true"', 'mode" value="false"'),
    ('name="5" minDur="5" maxDur="15"', 'name="5" minDur="5" maxDur="9.5"'),
]
BOUNDS = ["--min-cycle-s", "81", "--max-cycle-s", "95"]
FLAGS = [BOUNDS, [*BOUNDS, "--fixed-time"], ["--fixed-time", "--change", "offsets"]]


def refusal(work: Path, rings: tuple[str, str], is_free: bool, flags: list[str]) -> str:
    """What SUMO says against the new plan, if anything."""
    edits = [("2,1,3,4", rings[0]), ("5,6,7,8", rings[1])]
    edits += [] if "8" in rings[1] else [('"4,8"', '"4,4"')]
    text = (DATA / "nema.add.xml").read_text()
    for old, new in edits + (FREE if is_free else []):
        assert old in text, old
        text = text.replace(old, new)
    (work / "old.xml").write_text(text)
    retime = [str(BINARY), "retime", "-n", NET, "-r", ROUTES, "-a", "old.xml", "-o", "new.xml"]
    quickly = ["--effort", "quick", "--judge", "profile"]
    subprocess.run([*retime, *quickly, *flags], cwd=work, check=True, capture_output=True)
    may_stay = "offsets" in flags or (is_free and "--fixed-time" not in flags)
    assert may_stay or "<tlLogic" in (work / "new.xml").read_text()
    sumo = [
        str(PROGRAMS / "sumo"),
        "-n",
        NET,
        "-a",
        "old.xml,new.xml",
        "-e",
        "300",
        "-W",
        "-X",
        "never",
    ]
    done = subprocess.run(sumo, cwd=work, capture_output=True, text=True, check=False)
    return done.stderr.strip() if done.returncode else ""


def main() -> None:
    cases = list(itertools.product(RINGS, [False, True], FLAGS))
    with tempfile.TemporaryDirectory() as directory:
        refusals = [(case, refusal(Path(directory), *case)) for case in cases]
    refused = [f"{case}: {text}" for case, text in refusals if text]
    print(f"SUMO accepts {len(cases) - len(refused)} of {len(cases)} new plans.")
    if refused:
        sys.exit("\n".join(refused))


if __name__ == "__main__":
    main()
