"""Receivers of a production network, from the Alibaba-Cloud Transport System Dataset.

The data is not in this repository, and is looked for in $REFERENCE/measured. It has no line
parameters, so each path gets a made-up link. $EVERY_HOUR=1 leaves out no hour.
"""

import collections
import csv
import itertools
import math
import os
import subprocess
from statistics import fmean

import numpy
import pytest
from harness import REFERENCE, tunnel
from readings import Sentinel, command, made_up_network, of_mode, report, suspects

MEASURED = REFERENCE / "measured"
IS_LONG = "EVERY_HOUR" in os.environ
FIRST_QUIET_HOUR = 206
# A receiver at the end Z hears the direction from A.
DIRECTIONS = {"Z": "forward", "A": "reverse"}

pytestmark = pytest.mark.skipif(
    "REFERENCE" not in os.environ and not MEASURED.is_dir(),
    reason=f"not compared with production readings: {MEASURED} is absent, and $REFERENCE is not set",
)


def grouped(name, column):
    groups = collections.defaultdict(list)
    with open(MEASURED / name) as file:
        for row in csv.DictReader(file):
            groups[row[column]].append(row)
    return groups


class Production:
    def __init__(self, serve):
        self.server = serve(stderr=subprocess.DEVNULL)
        self.sentinel = Sentinel(self.server)
        self.curves = grouped("transponder-curves.csv", "transponder")
        self.hours = {int(hour): rows for hour, rows in grouped("ber.csv", "hour").items()}
        self.channels = {row["channel"]: row for row in self.hours[FIRST_QUIET_HOUR]}

    def mode(self, name):
        curve = self.curves[name]
        points = [
            {"pre-fec-ber": f"{float(row['ber']):.18f}", "gsnr": f"{float(row['gosnr_db']):.6f}"} for row in curve
        ]
        figures = {"bit-rate": 200, "symbol-rate": curve[0]["baud_gbd"], "slot-width": 100, "required-osnr": 10}
        return {"name": name, "ber-curve": points} | figures

    def add_network(self, name, channels):
        cables = sorted({(f"A{row['path']}", f"Z{row['path']}") for row in self.channels.values()})
        modes = [self.mode(each) for each in self.curves]
        self.server.update("/networks", {"network": [made_up_network(name, cables, modes)]})
        tunnels = [
            tunnel(f"A{row['path']}", f"Z{row['path']}", name=f"{name}/{row['channel']}", bidirectional=True)
            | {"network-id": name}
            | of_mode(row["transponder"])
            for row in channels
        ]
        self.server.update("/te/tunnels", {"tunnel": tunnels})

    def report(self, readings):
        """Each is a network's name and a row."""
        rows = [
            {"tunnel": f"{name}/{row['channel']}", "direction": DIRECTIONS[row["side"]], "pre_fec_ber": row["ber_avg"]}
            for name, row in readings
        ]
        assert report(self.server, rows)["taken"] == len(rows)
        self.sentinel.wait()

    def gsnr_of(self, row):
        points = sorted(
            (math.log10(float(each["ber"])), float(each["gosnr_db"])) for each in self.curves[row["transponder"]]
        )
        return numpy.interp(math.log10(float(row["ber_avg"])), *zip(*points, strict=True))

    def foresee(self, name, row):
        """By the side of the receiver."""
        ends = [f"A{row['path']}", f"Z{row['path']}", "--network-id", name]
        (path,) = command(self.server, "compute", *ends, "--mode", row["transponder"], "--bidir")["paths"]
        return {"Z": path, "A": path["reverse"]}


def test_each_channel_is_foreseen_from_the_others(serve):
    production = Production(serve)
    # One network for each channel, which lacks that channel.
    for name in production.channels:
        production.add_network(name, [row for row in production.channels.values() if row["channel"] != name])

    results = collections.defaultdict(list)
    for hour in sorted(production.hours)[:: 1 if IS_LONG else 22]:
        rows = production.hours[hour]
        production.report(
            (name, row) for name, row in itertools.product(production.channels, rows) if row["channel"] != name
        )
        paths = {name: production.foresee(name, row) for name, row in {row["channel"]: row for row in rows}.items()}
        for row in rows:
            path = paths[row["channel"]][row["side"]]
            beside = [
                each for each in rows if each is not row and (each["path"], each["side"]) == (row["path"], row["side"])
            ]
            neighbours = fmean(map(production.gsnr_of, beside))
            results[row["transponder"]].append(
                [production.gsnr_of(row), path["calibrated_gsnr_db"], path["uncertainty_db"], neighbours]
            )

    errors = {}
    for name, rows in results.items():
        true, calibrated, uncertainty, neighbours = numpy.array(rows).T
        guesses = {"calibrated": calibrated, "constant": true.mean(), "neighbours": neighbours}
        errors[name] = {guess: round(float(numpy.abs(db - true).mean()), 3) for guess, db in guesses.items()}
        print(name, errors[name], f"{numpy.mean(numpy.abs(calibrated - true) <= uncertainty):.1%} covered")
    # A path has two channels of 200G here, and they differ by more than the 0.2 dB that is the aim.
    assert errors["ot1"]["calibrated"] <= errors["ot1"]["neighbours"] + 0.02
    assert errors["ot2"]["calibrated"] <= errors["ot2"]["constant"]


def test_the_quiet_hours_raise_no_alarm_and_a_fault_after_them_does(serve):
    production = Production(serve)
    # Each network begins to listen in another hour, and so has other baselines.
    first_hours = {f"from-{hour}": hour for hour in range(181, FIRST_QUIET_HOUR + 1, 5 if IS_LONG else 25)}
    for name in first_hours:
        production.add_network(name, production.channels.values())
    for hour in range(min(first_hours.values()), max(production.hours) + 1):
        listening = [name for name, first in first_hours.items() if first <= hour]
        production.report(itertools.product(listening, production.hours[hour]))
        assert hour < FIRST_QUIET_HOUR or not suspects(production.server), hour

    faulty = [row for row in production.hours[hour] if row["side"] == "Z" and row["path"] in "14"]
    rows = [
        {"tunnel": f"from-181/{row['channel']}", "direction": "forward", "gsnr_db": production.gsnr_of(row) - 2}
        for row in faulty
    ]
    report(production.server, rows)
    production.sentinel.wait()
    assert suspects(production.server) == {("A1-Z1",), ("A4-Z4",)}
