"""Holds `plan --format gnpy` against `gnpy-path-request`: every request, every member and every cell.

Slot numbers are not compared, since ours stay within a transceiver's range. Any other
difference fails, unless it is of a kind that docs/planning.md lists.
"""

import csv
import json
import subprocess
from pathlib import Path
from typing import Any

from harness import LIGHTPATH, TOOLS, run

Json = dict[str, Any]

DETOUR = "GNPy blocks it, and another route serves it"
MAKES_WAY = "it makes way for a request of its set that GNPy blocks"
NODE_DISJOINT = "GNPy's route shares a ROADM with another of its set"
WAY_BACK = "GNPy chooses the mode for the way there alone, and blocks it on the way back"
WHOLE_SET = "GNPy serves it, although another of its set is blocked"
# Identical requests have one response, but each has its own carriers here.
OF_CARRIERS = {"label-hop", "spectrum (N,M)", "nb of tsp pairs", "total cost"}


def responses_in(stem: Path) -> dict[str, tuple[Json, Json]]:
    """By id, the entry of the JSON and the row of the CSV."""
    entries = json.loads(stem.with_suffix(".json").read_text())["gnpy-path-computation:responses"]["response"]
    with stem.with_suffix(".csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {entry["response-id"]: (entry, row) for entry, row in zip(entries, rows, strict=True)}


def gaps(ours: Any, theirs: Any, place: str, skipped: set[str]) -> list[float]:
    """Between the figures of two documents that must be the same in all else."""
    assert type(ours) is type(theirs), (place, ours, theirs)
    if isinstance(theirs, dict):
        assert sorted(ours) == sorted(theirs), place
        names = set(theirs) - skipped
        return [gap for name in names for gap in gaps(ours[name], theirs[name], f"{place}/{name}", skipped)]
    if isinstance(theirs, list):
        assert len(ours) == len(theirs), (place, ours, theirs)
        return [gap for own, other in zip(ours, theirs, strict=True) for gap in gaps(own, other, place, skipped)]
    if ours == theirs:
        return [0]
    if place.endswith("spectrum (N,M)"):
        return gaps(ours.split("], ")[1], theirs.split("], ")[1], f"{place}: M", skipped)
    is_figure = place.endswith(("accumulative-value", "penalty", "(inc. margin)")) or "SNR-" in place
    assert is_figure, (place, ours, theirs)
    return [abs(float(ours) - float(theirs))]


def passed(row: Json) -> list[str]:
    """What lies between the ROADMs at the two ends."""
    return str(row["path"]).split(" | ")[2:-2]


def meant_difference(own: Json, row: Json, ours: list[Json], all_rows: list[Json]) -> str | None:
    """`own` and `row` are one request's rows in our CSV and in GNPy's, and `ours` its results in our layout."""
    is_served = own["Pass?"] == "True"
    partners = [other for other in all_rows if other["response-id"] in row.get("partners", [])]
    if not is_served and row["Pass?"] == "True":
        is_partner_blocked = any(other["Pass?"] != "True" for other in partners)
        return WHOLE_SET if is_partner_blocked and own["Pass?"] == "NO_PATH_WITH_CONSTRAINT" else None
    if own["path"] == row["path"]:
        is_blocked_back = row["Pass?"] == "MODE_NOT_FEASIBLE" and row["reversed path SNR-0.1nm (min)"]
        is_other_mode = own["transponder-mode"] != row["transponder-mode"]
        return WAY_BACK if is_served and is_blocked_back and is_other_mode else None
    if is_served and row["Pass?"] not in ["True", "False"] and all(each["rerouted"] for each in ours):
        return DETOUR
    if is_served and any("routed anew" in note for each in ours for note in each["notes"]):
        return MAKES_WAY
    roadms = {uid for uid in passed(row) if uid.startswith("roadm")}
    if is_served and any(roadms & set(other["path"].split(" | ")) for other in partners):
        return NODE_DISJOINT
    return None


def add_partners(rows: dict[str, Json], services: Path) -> None:
    content = json.loads(services.read_text()) if services.suffix == ".json" else {}
    for each in content.get("synchronization", []):
        ids = each["svec"]["request-id-number"]
        for own in set(ids) & set(rows):
            rows[own]["partners"] = rows[own].get("partners", []) + [other for other in ids if other != own]


def run_gnpy(folder: Path, network: Path, *arguments: object) -> dict[str, tuple[Json, Json]]:
    if network.suffix == ".json" and "metadata" in (content := json.loads(network.read_text())):
        del content["metadata"]
        (network := folder / "plain.json").write_text(json.dumps(content))
    (folder / "theirs.csv").unlink(missing_ok=True)
    # It writes both files, and then fails in a further report if a fibre's loss depends on frequency.
    command = [TOOLS / "gnpy-path-request", network, *arguments, "-o", folder / "theirs.csv"]
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, cwd=folder)
    assert (folder / "theirs.csv").exists(), (done.stdout + done.stderr)[-1500:]
    return responses_in(folder / "theirs")


def compare(
    folder: Path, network: Path, services: Path, equipment: Path, *flags: object, gnpy_network: Path | None = None
) -> dict[str, str]:
    """Returns the differences that are meant, by request. Both tools round to 0.01 dB.

    GNPy has no `--one-way`: it checks only the way there unless a request is bidirectional.
    """
    study = [services, "-e", equipment, *flags]
    theirs = run_gnpy(folder, gnpy_network or network, *(part for part in study if part != "--one-way"))
    run(LIGHTPATH, "plan", network, *study, "--format", "gnpy", "-o", folder / "ours.json")
    ours = responses_in(folder / "ours")
    results = {each["id"]: each for each in json.loads(run(LIGHTPATH, "plan", network, *study, "-o", "-"))["requests"]}
    assert list(ours) == list(theirs)

    rows = {name: dict(row) for name, (_, row) in theirs.items()}
    add_partners(rows, services)
    meant = {}
    found = [0.0]
    for name, (entry, row) in theirs.items():
        own_entry, own_row = ours[name]
        assert list(own_row) == list(row)
        merged = [results[each] for each in name.split(" | ")]
        if kind := meant_difference(own_row, rows[name], merged, list(rows.values())):
            meant[name] = kind
        else:
            skipped = {"N"} | (OF_CARRIERS if len(merged) > 1 else set())
            found += gaps(own_row, row, name, skipped) + gaps(own_entry, entry, name, skipped)
    print(f"{network.name}: {len(theirs)} responses, at most {max(found):.2f} dB apart; meant to differ: {meant}")
    assert max(found) < 0.0101
    return meant
