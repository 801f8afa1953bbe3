// A link's line of fibres and amplifiers, over the power of a channel along it.

/** @import { TracedElement } from "./feed.js" */

import { svg } from "./dom.js";
import { fixed } from "./format.js";
import { Chart } from "./chart.js";

/** The line is drawn in the margin above the curve. */
const LINE_Y = 12;
const TOP = 36;
const SYMBOL = 6;
const MIN_WIDTH_FOR_LENGTH = 48;

/** @param {TracedElement} element */
function tooltip({ name, kind, gain_db, noise_figure_db, power_dbm, gsnr_db }) {
  const facts = [
    fixed(gain_db, 1, kind === "amplifier" ? " dB of gain" : " dB"),
    fixed(noise_figure_db, 1, " dB noise figure"),
    fixed(power_dbm, 1, " dBm after it"),
    fixed(gsnr_db, 1, " dB GSNR"),
  ];
  return svg("title", {}, `${name}\n${facts.filter(Boolean).join(" · ")}`);
}

/**
 * @param {Chart} chart
 * @param {TracedElement} fibre
 * @param {number} startKm
 */
function addFibre(chart, fibre, startKm) {
  const left = chart.x(startKm);
  const right = chart.x(fibre.distance_km);
  const place = { class: "fibre", x1: left, x2: right, y1: LINE_Y, y2: LINE_Y };
  chart.element.prepend(svg("line", place, tooltip(fibre)));
  if (right - left < MIN_WIDTH_FOR_LENGTH) return;
  const middle = { x: (left + right) / 2, y: LINE_Y + 16, "text-anchor": "middle" };
  chart.addText(fixed(fibre.distance_km - startKm, 0, " km"), middle);
}

/**
 * An amplifier is a triangle, and a splice or an attenuator a circle.
 * @param {Chart} chart
 * @param {TracedElement} element
 */
function addLumped(chart, element) {
  const x = chart.x(element.distance_km);
  const back = x - SYMBOL;
  const corners = `${back},${LINE_Y - SYMBOL} ${x + SYMBOL},${LINE_Y} ${back},${LINE_Y + SYMBOL}`;
  const symbol =
    element.kind === "amplifier"
      ? svg("polygon", { class: "amplifier", points: corners })
      : svg("circle", { class: "loss", cx: x, cy: LINE_Y, r: 3 });
  symbol.append(tooltip(element));
  chart.element.append(symbol);
}

/**
 * Null for a link without a line.
 * @param {TracedElement[]} elements From the transmitter to the receiver.
 */
export function plotProfile(elements) {
  const stops = elements.filter(({ kind }) => kind !== "transmitter" && kind !== "receiver");
  if (!stops.length) return null;

  const chart = new Chart({
    label: "The fibres and amplifiers of the link, and the power of a channel along it",
    levels: stops.map((stop) => stop.power_dbm),
    lengthKm: stops[stops.length - 1].distance_km,
    unit: "dBm",
    top: TOP,
  });
  chart.element.classList.add("profile");
  const corners = stops.map((stop) => `${chart.x(stop.distance_km)},${chart.y(stop.power_dbm)}`);
  chart.element.append(svg("polyline", { class: "working", points: corners.join(" ") }));

  let km = 0;
  for (const stop of stops) {
    if (stop.kind === "fiber") {
      addFibre(chart, stop, km);
    } else if (stop.kind !== "roadm") {
      addLumped(chart, stop);
    }
    km = stop.distance_km;
  }
  return chart.element;
}
