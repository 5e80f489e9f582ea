"""An arterial of three signals in SUMO, with its files and a way to import them."""

import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from service import Service, form
from sumo_road import PROGRAMS

SIGNALS = "ABC"
POSITIONS_M = {"W": 0, "A": 300, "B": 650, "C": 1100, "E": 1400}


def build(work: Path) -> None:
    """Edges are named by their ends, such as AB. Ain joins the eastbound road at A from the side.

    The road turns round at W and E. Each signal's heads are eastbound, westbound and the side.
    """
    nodes, edges, connections, heads = "", "", "", ""
    for node, x in POSITIONS_M.items():
        kind = "traffic_light" if node in SIGNALS else "priority"
        nodes += f'<node id="{node}" x="{x}" y="0" type="{kind}"/>'
    for one, other in zip("WABC", "ABCE", strict=True):
        for start, end in ((one, other), (other, one)):
            edges += f'<edge id="{start}{end}" from="{start}" to="{end}" speed="13.89"/>'
    for west, node, east in zip("WAB", SIGNALS, "BCE", strict=True):
        nodes += f'<node id="{node}s" x="{POSITIONS_M[node]}" y="-200"/>'
        edges += f'<edge id="{node}in" from="{node}s" to="{node}" speed="13.89"/>'
        heads += program(node, "0")
        turns = [(west + node, node + east), (east + node, node + west), (f"{node}in", node + east)]
        for index, (start, end) in enumerate(turns):
            turn = f'<connection from="{start}" to="{end}" fromLane="0" toLane="0"'
            connections += f"{turn}/>"
            heads += f'{turn} tl="{node}" linkIndex="{index}"/>'
    files = {"nodes": nodes, "edges": edges, "connections": connections, "tlLogics": heads}
    for root, content in files.items():
        (work / f"{root}.xml").write_text(f"<{root}>{content}</{root}>")
    flags = ["-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml", "-i", "tlLogics.xml"]
    command = [str(PROGRAMS / "netconvert"), *flags, "-o", "net.xml"]
    subprocess.run(command, cwd=work, check=True, capture_output=True)


def stages(green_s: float = 27, main: str = "", side: str = "", last: str = "") -> str:
    """The main street's green and the side's. The texts are further attributes."""
    return (
        f'<phase duration="{green_s}" state="GGr" {main}/><phase duration="3" state="yyr"/>'
        f'<phase duration="{green_s}" state="rrG" {side}/><phase duration="3" state="rry" {last}/>'
    )


def program(signal: str, name: str, inside: str = "", kind: str = "static", offset: int = 0) -> str:
    attributes = f'id="{signal}" programID="{name}" type="{kind}" offset="{offset}"'
    return f"<tlLogic {attributes}>{inside or stages()}</tlLogic>"


@dataclass
class Scenario:
    routes: str
    additional: str = ""
    options: dict[str, float] = field(default_factory=dict)

    def files(self) -> dict[str, bytes]:
        named = {"net-file": "net.xml", "route-files": "routes.xml"}
        named["additional-files"] = "additional.xml"
        options = "".join(f'<{key} value="{own}"/>' for key, own in (named | self.options).items())
        return {
            "routes": f"<routes>{self.routes}</routes>".encode(),
            "additional": f"<additional>{self.additional}</additional>".encode(),
            "config": f"<configuration>{options}</configuration>".encode(),
        }

    def form(self, work: Path, **more: bytes) -> bytes:
        return form(net=(work / "net.xml").read_bytes(), **self.files(), **more)

    def imported(self, work: Path, service: Service) -> Any:
        return service.post("/v1/import/sumo", self.form(work))

    def write(self, work: Path) -> None:
        for name, content in self.files().items():
            (work / f"{name}.xml").write_bytes(content)

    def run(self, work: Path, *flags: str) -> ElementTree.Element:
        """The flags make SUMO write out.xml, which is returned."""
        self.write(work)
        command = [str(PROGRAMS / "sumo"), "-c", "config.xml", "-X", "never", *flags]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return ElementTree.parse(work / "out.xml").getroot()
