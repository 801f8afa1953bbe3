// One row for each link, with frequency or tributary slots across.

import { ask, byId, colour, fixed, html, pen, tip } from "./dom.js";
import { model } from "./feed.js";
import { shortName } from "./map.js";
import { Rows } from "./rows.js";

/** @typedef {import("./feed.js").LinkRow} LinkRow */

const axis = byId("axis");
let [low, high] = [0, 1];
/** What the chosen paths hold on each link, as pairs of a start and an end. @type {Map<string, {role: string, runs: number[]}>} */
let marked = new Map();

/** @param {number} position */
const thz = (position) => 193.1 + position * 0.00625;
/** @param {MouseEvent} event */
const positionAt = (event) => Math.floor(low + (event.offsetX / axis.clientWidth) * (high - low));

/** @param {LinkRow} link */
function render(link) {
  const [canvas, scale, mark] = [document.createElement("canvas"), axis.clientWidth / (high - low), marked.get(link.id)];
  const context = pen(canvas, axis.clientWidth, 15);
  /** @param {number[]} runs @param {string} style */
  const paint = (runs, style) => {
    context.fillStyle = colour(style);
    for (let at = 0; at < runs.length; at += 2) {
      const step = model.network?.is_otn && scale > 3 ? 1 : runs[at + 1] - runs[at];
      for (let start = runs[at]; start < runs[at + 1]; start += step) context.fillRect((start - low) * scale, 0, Math.max(step * scale - 0.8, 1), 15);
    }
  };
  paint(link.offered, "track");
  paint(link.used, link.up ? "channel" : "faint");
  if (mark) paint(mark.runs, mark.role === "working" ? "working" : "protecting");
  const figures = `${fixed(link.occupancy)} % used, ${fixed(link.fragmentation)} % fragmented`;
  Object.assign(canvas, { role: "gridcell", ariaLabel: figures });
  canvas.onpointermove = (event) => tip(event, `${model.network?.is_otn ? `slot ${positionAt(event)}` : fixed(thz(positionAt(event)), 3, " THz")} · ${figures}`);
  const name = link.id === `${link.from} -> ${link.to}` ? `${shortName(link.from)} → ${shortName(link.to)}` : link.id;
  return html("div", { class: "row" },
    html("span", { role: "gridcell", title: link.id, class: link.up ? "" : "bad" }, link.up ? name : `✕ ${name}`),
    canvas,
    html("span", { role: "gridcell", class: "number" }, fixed(link.occupancy, 0, " %")));
}

function drawAxis() {
  const isOtn = model.network?.is_otn;
  const [from, to] = isOtn ? [low, high] : [thz(low), thz(high)];
  const step = (isOtn ? [1, 4, 10, 20, 100, 500] : [0.1, 0.2, 0.5, 1, 2, 5, 10, 20]).find((step) => (to - from) / step < 6.5) ?? 1000;
  /** @type {HTMLElement[]} */
  const ticks = [];
  for (let value = Math.ceil(from / step) * step; value < to && model.links.size; value += step) {
    const text = isOtn ? `${ticks.length ? "" : "slot "}${value}` : fixed(value, step < 1 ? 1 : 0, ticks.length ? "" : " THz");
    ticks.push(html("span", {}, text));
    ticks[ticks.length - 1].style.left = `${(100 * (value - from)) / (to - from)}%`;
  }
  axis.replaceChildren(...ticks);
}

/** @param {import("./detail.js").Hop} hop */
function runsOf(hop) {
  const tributary = (hop.ts_list || "").split(",").filter(Boolean).map((run) => run.split("-").map(Number));
  return [...hop.slots.flatMap(({ n, m }) => [n - m, n + m]), ...tributary.flatMap(([first, last]) => [first, (last ?? first) + 1])];
}

/** @param {(tunnel: string) => void} choose */
export function startSpectrum(choose) {
  const rows = new Rows(byId("spectrum-rows"), render, async (link, event) => {
    if (!(event instanceof MouseEvent && event.target instanceof HTMLCanvasElement)) return;
    const holder = await ask(`api/holder?${new URLSearchParams({ network: model.network?.id ?? "", link: link.id, position: String(positionAt(event)) })}`);
    if (holder) choose(holder);
  });
  rows.box.onpointerout = (event) => tip(event);
  return {
    /** The links of the chosen paths come first, and then the fullest. @param {string} search @param {import("./detail.js").ShownPath[]} paths */
    show(search, paths) {
      const all = [...model.links.values()];
      [low, high] = all.reduce(([low, high], { offered }) => [Math.min(low, ...offered), Math.max(high, ...offered)], [Infinity, -Infinity]);
      marked = new Map(paths.flatMap(({ role, path }) => path.hops.map((hop) => [hop.link_id, { role, runs: runsOf(hop) }])));
      const order = [...marked.keys()];
      const rank = (/** @type {LinkRow} */ link) => (marked.has(link.id) ? order.indexOf(link.id) - order.length : link.up ? 101 - link.occupancy : 0);
      drawAxis();
      rows.show(all.filter((link) => marked.has(link.id) || [link.id, link.from, link.to].join("\n").toLowerCase().includes(search)).sort((a, b) => rank(a) - rank(b)));
    },
    /** @param {string} [name] */
    reveal: (name) => rows.moveTo(Math.max(0, rows.items.findIndex((link) => link.id === name))),
  };
}
