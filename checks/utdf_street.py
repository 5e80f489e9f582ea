"""Cuts one street out of a city's UTDF file, so that SUMO can judge it in minutes.

The junctions with an approach of that name stay. Their neighbours become the street's ends.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path

EXTERNAL_NODE = "1"
Row = list[str]


def with_sections(rows: Iterator[Row]) -> Iterator[tuple[str, Row]]:
    section = ""
    for row in rows:
        section = row[0] if row and row[0].startswith("[") else section
        yield section, row


def cut(rows: list[tuple[str, Row]], street: str) -> Iterator[Row]:
    def links(record: str) -> dict[str, Row]:
        return {row[1]: row[2:] for own, row in rows if own == "[Links]" and row[:1] == [record]}

    def is_node(section: str, row: Row) -> bool:
        return section == "[Nodes]" and bool(row) and row[0].isdigit()

    external = {row[0] for own, row in rows if is_node(own, row) and row[1] == EXTERNAL_NODE}
    named = {node for node, names in links("Name").items() if any(street in own for own in names)}
    kept, upstream = named - external, links("Up ID")
    if not kept:
        sys.exit(f"No link has {street} in its name.")
    ends = {neighbour for node in kept for neighbour in upstream[node] if neighbour} - kept
    for section, row in rows:
        if is_node(section, row):
            if row[0] in kept | ends:
                yield [row[0], EXTERNAL_NODE, *row[2:]] if row[0] in ends else row
        elif section == "[Network]" or len(row) < 2 or not row[1].isdigit() or row[1] in kept:
            yield row
        elif section == "[Links]" and row[1] in ends:
            sources = zip(row[2:], upstream[row[1]], strict=False)
            yield row[:2] + [cell if source in kept else "" for cell, source in sources]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", type=Path)
    parser.add_argument("street", help="a part of its name")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    with arguments.city.open(encoding="latin-1", newline="") as city:
        rows = list(cut(list(with_sections(csv.reader(city))), arguments.street))
    with arguments.output.open("w", encoding="latin-1", newline="") as output:
        csv.writer(output).writerows(rows)


if __name__ == "__main__":
    main()
