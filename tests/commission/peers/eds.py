"""Compares `syncaxis eds --json` with two other readers. Run it through check-eds."""

import csv
import importlib
import json
import logging
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

canopen = importlib.import_module("canopen")

NODE = 5
TYPE_NAMES = {
    code: name
    for name, code in vars(canopen.objectdictionary.datatypes).items()
    if name.isupper() and isinstance(code, int)
}

Entries = dict[tuple[int, int], dict[str, Any]]
Comparison = tuple[str, object, object]


def sections(file: Path) -> dict[tuple[int, int | None], dict[str, str]]:
    """The keys of each object section and sub-index section."""
    found: dict[tuple[int, int | None], dict[str, str]] = {}
    keys: dict[str, str] = {}
    for line in file.read_text("latin-1").lower().splitlines():
        if title := re.match(r"\[([0-9a-f]{4})(?:sub([0-9a-f]+))?\]", line):
            sub = int(title[2], 16) if title[2] else None
            keys = found.setdefault((int(title[1], 16), sub), {})
        elif line.startswith("["):
            keys = {}
        elif pair := re.match(r"(\w+) *=([^;#]*)", line):
            keys[pair[1]] = pair[2].strip()
    return found


def signed(number: int, type_name: str) -> int:
    bits = re.fullmatch(r"INTEGER(\d+)", type_name)
    if bits and 1 << int(bits[1]) - 1 <= number < 1 << int(bits[1]):
        return number - (1 << int(bits[1]))
    return number


def whole_number(text: str, type_name: str) -> int | None:
    total = 0
    for term in (term.strip() for term in text.split("+")):
        if re.fullmatch(r"\$\w*node_?id", term):
            total += NODE
        elif re.fullmatch(r"-?0x[0-9a-f]+|[0-9a-f]+h", term):
            total += signed(int(term.removesuffix("h"), 16), type_name)
        elif re.fullmatch(r"-?\d+", term):
            total += int(term)
        else:
            return None
    return total


def against_sections(file: Path, objects: int, ours: Entries) -> Iterator[Comparison]:
    """Counts, and every whole number that has a section, by a reader of a few lines."""
    found = sections(file)
    yield "objects", objects, len({index for index, _ in found})
    with_subs = {index for index, sub in found if sub is not None}
    for (index, sub), keys in found.items():
        compound = re.fullmatch(r"(0x)?0*[89]|array|record", keys.get("objecttype", ""))
        if sub is None and (compound or index in with_subs):
            continue
        entry = ours[index, sub or 0]
        written = keys["datatype"]
        name = TYPE_NAMES.get(int(written, 0)) if written[0].isdigit() else written
        name = (name or "domain").upper()
        yield f"{index:04X}h:{sub} type", entry["type"], name
        if re.match("INTEGER|UNSIGNED|BOOLEAN", name):
            text = keys.get("parametervalue") or keys.get("defaultvalue", "")
            yield f"{index:04X}h:{sub} value", entry["value"], whole_number(text, name)


def mended(value: object, type_name: str) -> object:
    """A value of python-canopen's, with two known misreadings put right."""
    if isinstance(value, bytes):
        return value.hex().upper() or None
    if isinstance(value, str):
        # It keeps the quotes round a string.
        return value.removeprefix('"').removesuffix('"') or None
    # It reads two's complement in limits, but not in values.
    return signed(value, type_name) if isinstance(value, int) else value


def against_python_canopen(dictionary: Any, ours: Entries) -> Iterator[Comparison]:
    for index, item in dictionary.indices.items():
        if index < 0x1000:  # It turns [DummyUsage] into objects.
            continue
        for variable in getattr(item, "subindices", {0: item}).values():
            entry = ours[index, variable.subindex]
            where = f"{index:04X}h:{variable.subindex}"
            name = TYPE_NAMES[variable.data_type]
            yield f"{where} type", entry["type"], name
            yield f"{where} mappable", entry["pdo_mappable"], variable.pdo_mappable
            if variable.name != "Number of entries":  # Its own, in a compact array.
                yield f"{where} access", entry["access"], variable.access_type
                yield f"{where} name", variable.name in entry["name"], True
            for key, theirs in [
                ("default", variable.default),
                ("value", variable.value),
                ("low_limit", variable.min),
                ("high_limit", variable.max),
            ]:
                # It gives None for what it cannot parse, runs the two numbers of a time
                # together, and keeps limits that bytes cannot have.
                unfit = name.startswith("TIME") or (name == "DOMAIN" and "limit" in key)
                if theirs is not None and not unfit:
                    yield f"{where} {key}", entry[key], mended(theirs, name)


def check(binary: str, file: Path, listed_objects: int | None) -> bool:
    command = [binary, "eds", str(file), "--node", str(NODE), "--json"]
    document = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    ours = {(entry["index"], entry["sub"]): entry for entry in document["entries"]}
    comparisons = list(against_sections(file, document["objects"], ours))
    if listed_objects is not None:
        comparisons.append(
            ("objects in SOURCES.tsv", document["objects"], listed_objects)
        )
    try:
        dictionary = canopen.import_od(str(file), NODE)
    except Exception as error:  # noqa: BLE001 - it fails in many ways
        verdict = f"python-canopen fails ({type(error).__name__})"
    else:
        comparisons += against_python_canopen(dictionary, ours)
        verdict = "with python-canopen"
    differences = [row for row in comparisons if row[1] != row[2]]
    print(
        f"{file.name:26} {document['objects']:4} objects, {len(document['warnings']):3} warnings, "
        f"{len(comparisons):5} comparisons, {len(differences)} differ; {verdict}"
    )
    for what, got, expected in differences:
        print(f"  {what}: syncaxis has {got!r}, expected {expected!r}")
    return not differences


def main(binary: str, folder: Path) -> None:
    logging.disable(logging.WARNING)
    counts: dict[str, int | None] = {
        file.name: None for file in folder.iterdir() if file.suffix in {".eds", ".dcf"}
    }
    if (sources := folder / "SOURCES.tsv").exists():
        for row in csv.DictReader(sources.read_text().splitlines(), delimiter="\t"):
            counts[row["file"]] = int(row["object_sections_in_file"])
    passed = [check(binary, folder / name, counts[name]) for name in sorted(counts)]
    if not passed or not all(passed):
        sys.exit(f"check-eds: FAILED, {sum(passed)} of {len(passed)} files agree")
    print(f"check-eds: all {len(passed)} files agree")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
