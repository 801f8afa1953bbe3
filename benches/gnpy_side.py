"""Times GNPy, and `lightpath plan` as a whole process beside it. Prints the figures on one line.

usage: gnpy_side.py process FOLDER LIGHTPATH     seconds and peak kB of GNPy, then of Lightpath
       gnpy_side.py request FOLDER               seconds per request of GNPy's planning()
"""

import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(command: list[str | Path]) -> tuple[float, int]:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss


def whole_processes(study: Path, lightpath: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        files: list[str | Path] = [study / "network.json", study / "services.json", "-e", study / "equipment.json"]
        files += ["--no-insert-edfas", "-o", Path(folder, "result.json")]
        theirs = measure([Path(sys.executable).with_name("gnpy-path-request"), *files])
        seconds, memory = zip(*(measure([lightpath, "plan", *files]) for _ in range(21)), strict=True)
    return [*theirs, statistics.median(seconds), max(memory)]


def per_request(study: Path) -> list[float]:
    # Imported here, since a child's peak memory starts at that of its parent.
    from gnpy.tools import json_io, worker_utils

    logging.disable(logging.CRITICAL)
    equipment = json_io.load_equipments_and_configs(study / "equipment.json", [], [])
    network = json_io.load_network(study / "network.json", equipment)
    network, _, _ = worker_utils.designed_network(equipment, network, no_insert_edfas=True)
    services = json_io.load_json(study / "services.json")
    start = time.perf_counter()
    worker_utils.planning(network, equipment, services)
    return [(time.perf_counter() - start) / len(services["path-request"])]


if __name__ == "__main__":
    study = Path(sys.argv[2])
    print(*(whole_processes(study, sys.argv[3]) if sys.argv[1] == "process" else per_request(study)))
