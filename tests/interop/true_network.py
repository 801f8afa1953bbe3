"""A network that differs from its data sheets, with GNPy to say what its receivers see.

GNPy sends one load down a whole path, and here each link has its own. So each link is propagated
alone, and the links' signal shares are multiplied. `test_calibration.py` checks that against GNPy.
"""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy
from gnpy.core.elements import Edfa, Fiber, Roadm, Transceiver
from gnpy.core.info import create_arbitrary_spectral_information
from gnpy.tools import json_io, worker_utils

MODE = "Voyager/mode 1"
BAUD = 32e9
SLOT = 37.5e9
FULL_COMB = tuple(numpy.arange(191.35e12, 196.1e12 + 1, SLOT))
# Of the transmitter and of adding and dropping, as noise over signal in 0.1 nm.
END_NOISE = 10**-4.0 + 10**-3.8
ROADM_TARGET_WATTS = 1e-5

Link = tuple[str, str]


@dataclass
class Errors:
    """In dB. Each is drawn evenly from its range, for every amplifier and every connector."""

    noise_figure: tuple[float, float] = (-1.5, 1.5)
    connector: tuple[float, float] = (0, 1.5)
    # Whether the next amplifier makes up for a connector, as one does that holds its output power.
    is_made_up: bool = True


def links_of(route: list[str]) -> list[Link]:
    return list(itertools.pairwise(route))


def raise_noise_figure(amplifier: Any, db: float) -> None:
    stated = amplifier._calc_nf
    amplifier._calc_nf = lambda avg=False: stated(avg) + db


class TrueNetwork:
    def __init__(self, folder: Path) -> None:
        self.equipment = json_io.load_equipments_and_configs(folder / "equipment.json", [], [])
        saved = json_io.load_network(folder / "network.json", self.equipment)
        self.graph, _, _ = worker_utils.designed_network(self.equipment, saved, no_insert_edfas=True)
        self.lines: dict[Link, list[Any]] = {}
        for roadm in (each for each in self.graph if isinstance(each, Roadm)):
            for first in (each for each in self.graph.successors(roadm) if not isinstance(each, Transceiver)):
                line = [first]
                while not isinstance(after := next(self.graph.successors(line[-1])), Roadm):
                    line.append(after)
                self.lines[roadm.uid, after.uid] = line
        self.known: dict[tuple[Link, tuple[float, ...]], Any] = {}

    def hide(self, errors: Errors, rng: random.Random) -> None:
        for line in self.lines.values():
            owed = 0.0
            for element in line:
                if isinstance(element, Fiber):
                    at_start, at_end = (rng.uniform(*errors.connector) for _ in range(2))
                    element.params.con_in += at_start
                    element.params.con_out += at_end
                    owed += at_start + at_end
                elif isinstance(element, Edfa):
                    raise_noise_figure(element, rng.uniform(*errors.noise_figure))
                    element.effective_gain += owed if errors.is_made_up else 0
                    owed = 0
        self.known.clear()

    def fibers(self, link: Link) -> list[Any]:
        return [element for element in self.lines[link] if isinstance(element, Fiber)]

    def add_noise(self, link: Link, db: float) -> None:
        """To the noise figure of each of its amplifiers."""
        for element in self.lines[link]:
            if isinstance(element, Edfa):
                raise_noise_figure(element, db)
        self.forget(link)

    def forget(self, link: Link) -> None:
        self.known = {key: value for key, value in self.known.items() if key[0] != link}

    def propagate(self, link: Link, load: tuple[float, ...]) -> tuple[Any, dict[str, tuple[float, float]]]:
        """The light at the end, and each amplifier's total input and output in dBm."""
        light = create_arbitrary_spectral_information(
            frequency=numpy.array(load), pch=ROADM_TARGET_WATTS, baud_rate=BAUD, tx_osnr=40, slot_width=SLOT
        )
        powers = {}
        for element in self.lines[link]:
            before = 10 * numpy.log10(light.pch.sum() * 1e3)
            # An amplifier that saturates keeps its lower gain.
            gain = getattr(element, "effective_gain", None)
            light = element(light)
            if isinstance(element, Edfa):
                element.effective_gain = gain
                powers[element.uid] = (before, 10 * numpy.log10(light.pch.sum() * 1e3))
        return light, powers

    def signal_share(self, link: Link, load: tuple[float, ...], frequency: float) -> float:
        if (link, load) not in self.known:
            light, _ = self.propagate(link, load)
            self.known[link, load] = light.signal / light.pch
        return float(numpy.interp(frequency, load, self.known[link, load]))

    def gsnr(self, route: list[str], frequency: float, loads: dict[Link, tuple[float, ...]] | None = None) -> float:
        """Over 0.1 nm. Without `loads`, the band is full."""
        shares = [self.signal_share(link, loads[link] if loads else FULL_COMB, frequency) for link in links_of(route)]
        return float(-10 * numpy.log10((1 / numpy.prod(shares) - 1) * 12.5e9 / BAUD + END_NOISE))
