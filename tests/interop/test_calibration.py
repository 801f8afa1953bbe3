"""Calibration and soft failures: against GNPy with hidden errors.

CALIBRATION_SEEDS=10 is the long form, which also tries other kinds of error and prints its figures.
"""

import collections
import copy
import itertools
import json
import os
import random
import subprocess

import numpy
import pytest
from gnpy.tools import json_io
from gnpy.topology import request
from harness import LIGHTPATH, study, until
from readings import Lit, Sentinel, corrections, report, suspects, values
from studies import folder_of, service
from true_network import FULL_COMB, MODE, SLOT, Errors, TrueNetwork, links_of

# One network's 95th percentile scatters by some hundredths of a decibel, so several are pooled.
SEEDS = range(201, 201 + int(os.environ.get("CALIBRATION_SEEDS", 4)))
IS_LONG = "CALIBRATION_SEEDS" in os.environ
needs_long_form = pytest.mark.skipif(not IS_LONG, reason="only with $CALIBRATION_SEEDS")


class Conus:
    """200 lit tunnels, whose readings a server has taken and fitted."""

    def __init__(self, serve, folder, errors, seed):
        self.rng = random.Random(seed)
        self.server = serve("--data", folder / f"{seed}", stderr=subprocess.DEVNULL).load(*study("conus"))
        self.truth = TrueNetwork(folder_of("conus"))
        self.truth.hide(errors, self.rng)
        nodes = sorted({source for source, _ in self.truth.lines})
        self.pairs = (self.rng.sample(nodes, 2) for _ in itertools.count())
        self.lit = Lit(self.server, self.pairs, 200)
        assert self.report()["taken"] == 200
        until(lambda: corrections(self.server))

    def report(self):
        return report(self.server, self.lit.readings(self.truth, self.rng))

    def unlit_paths_over_observed_links(self):
        taken = [route for route, _ in self.lit.tunnels.values()]
        for ends in self.pairs:
            words = ["compute", *ends, "--mode", MODE, "--server", self.server.address, "--json"]
            for path in json.loads(subprocess.run([LIGHTPATH, *words], capture_output=True).stdout)["paths"]:
                if path["nodes"] not in taken and set(links_of(path["nodes"])) <= self.lit.users.keys():
                    yield path

    def errors(self):
        """For 150 paths: the estimate's error, the calibration's, and its stated uncertainty."""
        rows = []
        for path in itertools.islice(self.unlit_paths_over_observed_links(), 150):
            true = self.truth.gsnr(path["nodes"], 193.1e12 + path["slots"][0]["n"] * 6.25e9)
            rows.append([path["gsnr_db"] - true, path["calibrated_gsnr_db"] - true, path["uncertainty_db"]])
        return rows


def judge(serve, folder, errors):
    """The 95th percentile of the errors before and after, and the share that the interval holds."""
    rows = []
    for seed in SEEDS:
        network = Conus(serve, folder, errors, seed)
        rows += network.errors()
        network.server.process.kill()
    before, after, uncertainty = numpy.abs(rows).T
    figures = numpy.percentile(before, 95), numpy.percentile(after, 95), numpy.mean(after <= uncertainty)
    print(f"{errors}: 95 % within {figures[0]:.2f} dB before and {figures[1]:.2f} after; {figures[2]:.1%} covered")
    return figures


def test_the_truth_link_by_link_is_that_of_gnpy_over_a_whole_path():
    truth = TrueNetwork(folder_of("conus"))
    truth.hide(Errors(), random.Random(1))
    asked = service(0, ["trx Abilene", "trx Chicago"], *MODE.split("/"), SLOT)
    (wanted,) = json_io.requests_from_json({"path-request": [asked]}, truth.equipment)
    wanted.nodes_list, wanted.loose_list = [wanted.destination], ["STRICT"]
    path = copy.copy(request.compute_constrained_path(truth.graph, wanted))
    route = [each.uid for each in path if each.uid.startswith("roadm")]
    by_links = [truth.gsnr(route, frequency) for frequency in FULL_COMB]
    request.propagate(path, wanted, truth.equipment)
    assert by_links == pytest.approx(list(path[-1].snr_01nm), abs=0.01)


def test_unlit_paths_are_foreseen_to_three_tenths_of_a_decibel(serve, tmp_path):
    before, after, covered = judge(serve, tmp_path, Errors())
    assert after <= 0.3 < before
    assert 0.90 <= covered <= 0.99


@needs_long_form
@pytest.mark.parametrize(
    "errors",
    [Errors(connector=(-1.5, 1.5)), Errors(is_made_up=False), Errors(connector=(-1.5, 1.5), is_made_up=False)],
)
def test_other_kinds_of_error_shrink_too(serve, tmp_path, errors):
    before, after, _ = judge(serve, tmp_path, errors)
    assert after < 0.7 * before


def link_ids(server):
    ends = [values(server, f"/networks/network/link/{end}") for end in ["source/source-node", "destination/dest-node"]]
    return {(source, ends[1][name]): name for name, source in ends[0].items()}


@needs_long_form
def test_how_many_faults_of_two_decibels_are_found_on_conus(serve, tmp_path):
    """On each link that has three tunnels, in turn: 2 dB more noise figure in all its amplifiers.

    Each receiver then has 30 readings, which is five minutes of a device's.
    """
    outcomes = collections.Counter()
    for seed in SEEDS[:3]:
        network = Conus(serve, tmp_path, Errors(), seed)
        ids = link_ids(network.server)

        sentinel = Sentinel(network.server)

        def alarms_after(count, network=network, sentinel=sentinel):
            rounds = (network.lit.readings(network.truth, network.rng) for _ in range(count))
            report(network.server, list(itertools.chain.from_iterable(rounds)))
            sentinel.wait()
            return suspects(network.server)

        assert not any(alarms_after(10) for _ in range(30))
        for link in (link for link, users in network.lit.users.items() if len(users) == 3):
            network.truth.add_noise(link, 2)
            named = alarms_after(30)
            is_found = any(ids[link] in each for each in named)
            if is_found:
                outcomes["alone" if named == {(ids[link],)} else "with others"] += 1
            else:
                outcomes["wrong" if named else "missed"] += 1
            network.truth.add_noise(link, -2)
            outcomes["not cleared"] += bool(alarms_after(60))
        network.server.process.kill()
    print(dict(outcomes))
    assert outcomes["alone"] + outcomes["with others"] > 0.7 * outcomes.total()
