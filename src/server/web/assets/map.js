// The map.

import { byId, colour, fixed, pen, tip } from "./dom.js";
import { model } from "./feed.js";
import { layOut } from "./layout.js";

/** @typedef {import("./layout.js").Point} Point @typedef {import("./feed.js").LinkRow} LinkRow */

const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
const view = { scale: 1, x: 0, y: 0, isFitted: true };
/** @type {Map<string, Point>} */
let places = new Map();
let [shape, search, frame] = ["", "", 0];
/** @type {import("./detail.js").ShownPath[]} */
let paths = [];
/** Both directions, and parallel links, are one line. @type {{ends: Point[], links: LinkRow[]}[]} */
let cables = [];

/** GNPy's files name every node after its type. @param {string} name */
export const shortName = (name) => name.replace(/^roadm[ _](?=.)/i, "");
/** @param {Point} point @returns {Point} */
const onScreen = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];

function fit() {
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const values = [...places.values()].map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const [width, height] = [canvas.clientWidth, canvas.clientHeight - 24];
  view.scale = Math.min((width - 150) / (right - left || 1), (height - 44) / (bottom - top || 1));
  [view.x, view.y] = [width / 2 - ((left + right) / 2) * view.scale, height / 2 - ((top + bottom) / 2) * view.scale];
}

/** @param {CanvasRenderingContext2D} context @param {Point[]} points @param {string} style @param {number} width @param {number[]} dashes */
function stroke(context, points, style, width, dashes = []) {
  Object.assign(context, { strokeStyle: style, lineWidth: width, lineCap: "round", lineJoin: "round" });
  context.setLineDash(dashes);
  context.beginPath();
  points.forEach((point) => context.lineTo(...point));
  context.stroke();
}

/** The ramp ends at the first round figure above the fullest link, so that a light load shows too. @param {CanvasRenderingContext2D} context */
function drawCables(context) {
  const load = (/** @type {LinkRow[]} */ links) => Math.max(...links.map((link) => link.occupancy));
  const fullest = cables.reduce((most, cable) => Math.max(most, load(cable.links)), 0);
  const top = [25, 50].find((top) => fullest <= top) ?? 100;
  byId("ramp-top").textContent = `${top} `;
  const stops = [0, 1, 2].map((stop) => [1, 3, 5].map((at) => parseInt(colour(`ramp-${stop}`).slice(at, at + 2), 16)));
  const [weight, bad] = [cables.length > 400 ? 0.5 : 1, colour("bad")];
  for (const { ends, links } of cables) {
    const level = (2 * load(links)) / top;
    const half = level > 1 ? 1 : 0;
    const mixed = stops[half].map((value, part) => value + (stops[half + 1][part] - value) * (level - half));
    const isCut = links.some((link) => !link.up);
    stroke(context, ends.map(onScreen), isCut ? bad : `rgb(${mixed})`, isCut ? 1.5 : (2 + 1.5 * level) * weight, isCut ? [4, 5] : []);
  }
}

/** @param {CanvasRenderingContext2D} context */
function drawRoutesAndCuts(context) {
  for (const { role, path } of paths.toReversed()) {
    const points = path.nodes.flatMap((name) => (places.has(name) ? [onScreen(places.get(name) ?? [0, 0])] : []));
    stroke(context, points, colour("panel"), 8);
    stroke(context, points, colour(role === "working" ? "working" : "protecting"), 4.5, role === "working" ? [] : [1, 7]);
  }
  for (const { ends } of cables.filter((cable) => cable.links.some((link) => !link.up))) {
    const [x, y] = onScreen([(ends[0][0] + ends[1][0]) / 2, (ends[0][1] + ends[1][1]) / 2]);
    for (const [style, width] of /** @type {const} */ ([["panel", 7], ["bad", 3]])) {
      for (const side of [-5, 5]) stroke(context, [[x - 5, y - side], [x + 5, y + side]], colour(style), width);
    }
  }
}

/** A name that would cover another is left out, and those that matter now come first. @param {CanvasRenderingContext2D} context */
function drawNodes(context) {
  const onRoute = new Set(paths.flatMap(({ path }) => path.nodes));
  const matters = (/** @type {string} */ name) => onRoute.has(name) || (search !== "" && name.toLowerCase().includes(search));
  const [ink, panel, working, bad] = ["ink", "panel", "working", "bad"].map(colour);
  const [radius, width, height] = [places.size > 300 ? 2 : places.size > 50 ? 3 : 4.5, canvas.clientWidth, canvas.clientHeight];
  const shown = [...places].map(([name, point]) => ({ name, at: onScreen(point) }))
    .filter(({ at: [x, y] }) => x > -50 && y > -10 && x < width && y < height);
  context.setLineDash([]);
  for (const { name, at } of shown) {
    const fillStyle = !model.nodes.get(name)?.up ? bad : matters(name) ? working : panel;
    Object.assign(context, { fillStyle, strokeStyle: ink, lineWidth: radius / 3 });
    context.beginPath();
    context.arc(...at, matters(name) ? 5 : radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
  const taken = shown.length > 300 ? [] : shown.map(({ at: [x, y] }) => [x - radius, y - radius, 2 * radius, 2 * radius]);
  Object.assign(context, { fillStyle: ink, strokeStyle: panel, lineWidth: 3.5, textBaseline: "top" });
  for (const { name, at: [x, y] } of shown.sort((a, b) => +matters(b.name) - +matters(a.name))) {
    if (shown.length > 300 && !matters(name)) break;
    context.font = `${matters(name) ? 600 : 400} ${shown.length > 50 ? 10 : 12}px system-ui, sans-serif`;
    const [text, size] = [shortName(name), context.measureText(shortName(name)).width];
    const spots = [[x + 8, y - 6], [x - size - 8, y - 6], [x - size / 2, y - 19], [x - size / 2, y + 8]];
    const spot = spots.find(([left, top]) => !taken.some(([x, y, w, h]) => left < x + w && x < left + size && top < y + h && y < top + 12));
    if (!spot) continue;
    taken.push([spot[0] - 2, spot[1], size + 4, 12]);
    context.strokeText(text, spot[0], spot[1]);
    context.fillText(text, spot[0], spot[1]);
  }
}

function draw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (view.isFitted && places.size) fit();
    const context = pen(canvas);
    [drawCables, drawRoutesAndCuts, drawNodes].forEach((layer) => layer(context));
  });
}

/** @param {string} text @param {import("./detail.js").ShownPath[]} shown */
export function showMap(text, shown) {
  const [nodes, links] = [[...model.nodes.values()], [...model.links.values()]];
  const newShape = JSON.stringify([model.network?.id, nodes.map((node) => [node.id, node.location]), links.length]);
  if (newShape !== shape) {
    view.isFitted ||= JSON.parse(shape)[0] !== model.network?.id;
    [shape, places] = [newShape, layOut(nodes, links)];
  }
  const placed = links.filter((link) => places.has(link.from) && places.has(link.to));
  const groups = Map.groupBy(placed, (link) => JSON.stringify([link.from, link.to].sort()));
  cables = [...groups.values()].map((links) => ({ links, ends: [links[0].from, links[0].to].map((name) => places.get(name) ?? [0, 0]) }));
  [search, paths] = [text, shown];
  draw();
}

/** @param {number} factor @param {number} x @param {number} y */
function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  Object.assign(view, { scale: view.scale * factor, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor, isFitted: false });
  draw();
}

/** @param {number} x @param {number} y */
function pan(x, y) {
  Object.assign(view, { x: view.x + x, y: view.y + y, isFitted: false });
  draw();
}

/** Moves the first node that the search finds to the middle. */
export function centreOnMatch() {
  const found = [...places].find(([name]) => name.toLowerCase().includes(search));
  if (found) pan(canvas.clientWidth / 2 - onScreen(found[1])[0], canvas.clientHeight / 2 - onScreen(found[1])[1]);
}

/** @param {MouseEvent} event */
function under({ offsetX: x, offsetY: y }) {
  const distance = (/** @type {Point} */ point) => Math.hypot(point[0] - x, point[1] - y);
  const isNear = (/** @type {Point[]} */ [a, b]) => distance(a) + distance(b) - Math.hypot(a[0] - b[0], a[1] - b[1]) < 0.6;
  return { node: [...places].find(([, point]) => distance(onScreen(point)) < 8)?.[0], links: cables.find(({ ends }) => isNear(ends.map(onScreen)))?.links };
}

/** @param {(node: string) => void} onNode @param {(link: string) => void} onLink */
export function startMap(onNode, onLink) {
  /** @type {Record<string, () => void>} */
  const keys = {
    "+": () => zoom(1.4), "=": () => zoom(1.4), "-": () => zoom(1 / 1.4),
    0: () => { view.isFitted = true; draw(); },
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  };
  let dragged = 0;
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  byId("zoom").onclick = (event) => keys[/** @type {HTMLElement} */ (event.target).dataset.key ?? ""]?.();
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 500), event.offsetX, event.offsetY);
  };
  canvas.onpointerdown = (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (event.buttons) {
      dragged += Math.hypot(event.movementX, event.movementY);
      return pan(event.movementX, event.movementY);
    }
    const { node, links } = under(event);
    const line = (/** @type {LinkRow} */ link) => [link.id, fixed(link.length_km, 0, " km"), fixed(link.occupancy, 1, " %"), !link.up && "cut"].filter(Boolean).join(" · ");
    tip(event, node ?? links?.map(line).join("\n"));
  };
  canvas.onpointerleave = (event) => tip(event);
  canvas.onclick = (event) => {
    const { node, links } = under(event);
    if (dragged < 4 && node) onNode(node);
    else if (dragged < 4 && links) onLink(links[0].id);
  };
  new ResizeObserver(draw).observe(canvas);
}
