// Drawing the map: cables by their load or their risk, then the shown routes, the soft failures, the
// cuts, and the nodes.

/** @import { LinkRow, ShownPath } from "./feed.js" */
/** @import { Point } from "./layout.js" */

import { blankContext, byId, colour } from "./dom.js";
import { model, softFailureOf } from "./feed.js";
import { shortName } from "./format.js";
import { centreOf } from "./layout.js";
import { lossOf, risk } from "./risk.js";

/**
 * Both directions, and parallel links, are one line.
 * @typedef {object} Cable
 * @property {Point[]} ends
 * @property {LinkRow[]} links
 */

/**
 * What there is to draw. `toScreen` turns its points into pixels.
 * @typedef {object} Scene
 * @property {Map<string, Point>} places
 * @property {Cable[]} cables
 * @property {ShownPath[]} paths
 * @property {string} [chosenLink] The one whose cut is being tried.
 * @property {string} search In lower case.
 * @property {(point: Point) => Point} toScreen
 */

/**
 * A node in view. It stands out if it is on a shown route, or the search has found it.
 * @typedef {Point & {name: string, standsOut: boolean}} Marker
 */

/** @typedef {{left: number, top: number, width: number, height: number}} Box */
/** @typedef {{style: string, width: number, dashes?: number[]}} Line */

/** With more than these, things are drawn smaller. */
const MANY_NODES = 50;
const CROWDED_NODES = 300;
const CROWDED_CABLES = 400;
const NAME_HEIGHT = 12;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Point[]} points
 * @param {Line} line
 */
function stroke(context, points, { style, width, dashes = [] }) {
  context.strokeStyle = style;
  context.lineWidth = width;
  context.lineCap = "round";
  context.lineJoin = "round";
  context.setLineDash(dashes);
  context.beginPath();
  for (const { x, y } of points) {
    context.lineTo(x, y);
  }
  context.stroke();
}

/** @param {Cable} cable */
function isCut(cable) {
  return cable.links.some((link) => !link.up);
}

/** @param {Cable} cable */
function occupancyOf(cable) {
  return Math.max(...cable.links.map((link) => link.occupancy));
}

/** @param {Cable} cable */
function riskOf(cable) {
  return Math.max(...cable.links.map((link) => lossOf(link.id)));
}

/**
 * What the colours of the cables stand for.
 * @typedef {object} Scale
 * @property {(cable: Cable) => number} valueOf
 * @property {number} top
 * @property {string} legend
 * @property {string} palette
 */

/**
 * The ramp of occupancy ends at the first round figure above the fullest link, so that a light load
 * shows too.
 * @param {Cable[]} cables
 * @returns {Scale}
 */
function scaleFor(cables) {
  const valueOf = risk.isShown ? riskOf : occupancyOf;
  const highest = cables.reduce((max, cable) => Math.max(max, valueOf(cable)), 0);
  if (!risk.isShown) {
    const top = [25, 50].find((percent) => highest <= percent) ?? 100;
    return { valueOf, top, legend: `${top} % occupied`, palette: "ramp" };
  }
  const unit = risk.isInGbps ? "Gbit/s" : "tunnels";
  const legend = risk.trouble || `${Math.round(highest).toLocaleString("en")} ${unit} lost if cut`;
  return { valueOf, top: highest || 1, legend, palette: "risk" };
}

/** @param {string} hex Such as #c9d3df. */
function rgbOf(hex) {
  return [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
}

/**
 * @param {number[][]} stops Three colours.
 * @param {number} level From 0 at the first stop to 2 at the last.
 */
function rampColour(stops, level) {
  const below = level > 1 ? 1 : 0;
  const share = level - below;
  const mixed = stops[below].map((value, part) => value + (stops[below + 1][part] - value) * share);
  return `rgb(${mixed})`;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 */
function drawCables(context, { cables, toScreen }) {
  const { valueOf, top, legend, palette } = scaleFor(cables);
  byId("ramp-top").textContent = legend;
  byId("ramp").className = `ramp ${palette}`;

  const stops = [0, 1, 2].map((stop) => rgbOf(colour(`${palette}-${stop}`)));
  const thickness = cables.length > CROWDED_CABLES ? 0.5 : 1;
  const cut = { style: colour("bad"), width: 1.5, dashes: [4, 5] };
  for (const cable of cables) {
    const level = (2 * valueOf(cable)) / top;
    const loaded = { style: rampColour(stops, level), width: (2 + 1.5 * level) * thickness };
    stroke(context, cable.ends.map(toScreen), isCut(cable) ? cut : loaded);
  }
}

/**
 * The first is drawn last, so that it lies on top.
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 */
function drawRoutes(context, { paths, places, toScreen }) {
  const halo = { style: colour("panel"), width: 8 };
  const working = { style: colour("working"), width: 4.5 };
  const standby = { style: colour("protecting"), width: 4.5, dashes: [1, 7] };
  const miss = { style: colour("bad"), width: 4, dashes: [8, 8] };
  /** @type {Record<string, Line | undefined>} */
  const lines = { working, miss };
  for (const { role, path } of paths.toReversed()) {
    const points = path.nodes.flatMap((name) => places.get(name) ?? []).map(toScreen);
    stroke(context, points, halo);
    stroke(context, points, lines[role] ?? standby);
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Point} centre
 * @param {Line} line
 */
function drawCross(context, { x, y }, line) {
  const ARM = 5;
  for (const slope of [-ARM, ARM]) {
    const left = { x: x - ARM, y: y - slope };
    const right = { x: x + ARM, y: y + slope };
    stroke(context, [left, right], line);
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 */
function drawCuts(context, { cables, chosenLink, toScreen }) {
  for (const cable of cables) {
    const isChosen = cable.links.some((link) => link.id === chosenLink);
    if (!isChosen && !isCut(cable)) continue;
    const middle = toScreen(centreOf(cable.ends));
    drawCross(context, middle, { style: colour("panel"), width: 7 });
    drawCross(context, middle, { style: colour(isCut(cable) ? "bad" : "ink"), width: 3 });
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 */
function drawSoftFailures(context, { cables, toScreen }) {
  const SIZE = 9;
  for (const cable of cables) {
    if (isCut(cable) || !cable.links.some((link) => softFailureOf(link.id))) continue;
    const { x, y } = toScreen(centreOf(cable.ends));
    const top = { x, y: y - SIZE };
    const base = [-SIZE, SIZE].map((side) => ({ x: x + side, y: y + 0.7 * SIZE }));
    stroke(context, [top, ...base, top], { style: colour("panel"), width: 4 });
    context.fillStyle = colour("bad");
    context.fill();
  }
}

/**
 * A node just off the left or the top is kept, since its name may be in view.
 * @param {HTMLCanvasElement} canvas
 * @param {Scene} scene
 * @returns {Marker[]}
 */
function markersIn({ clientWidth, clientHeight }, { places, paths, search, toScreen }) {
  const onRoute = new Set(paths.flatMap(({ path }) => path.nodes));
  const markers = [];
  for (const [name, place] of places) {
    const { x, y } = toScreen(place);
    if (x > -50 && y > -10 && x < clientWidth && y < clientHeight) {
      const isFound = search !== "" && name.toLowerCase().includes(search);
      markers.push({ name, x, y, standsOut: isFound || onRoute.has(name) });
    }
  }
  return markers;
}

/** @param {number} nodeCount */
function radiusFor(nodeCount) {
  if (nodeCount > CROWDED_NODES) return 2;
  return nodeCount > MANY_NODES ? 3 : 4.5;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Marker[]} markers
 * @param {number} radius
 */
function drawNodes(context, markers, radius) {
  const plain = colour("panel");
  const highlight = colour("working");
  const down = colour("bad");
  context.setLineDash([]);
  context.strokeStyle = colour("ink");
  context.lineWidth = radius / 3;
  for (const { name, x, y, standsOut } of markers) {
    const whenUp = standsOut ? highlight : plain;
    context.fillStyle = model.nodes.get(name)?.up ? whenUp : down;
    context.beginPath();
    context.arc(x, y, standsOut ? 5 : radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
}

/**
 * @param {Box} one
 * @param {Box} other
 */
function overlap(one, other) {
  const across = one.left < other.left + other.width && other.left < one.left + one.width;
  const down = one.top < other.top + other.height && other.top < one.top + one.height;
  return across && down;
}

/**
 * To the right of a node, to its left, above it and below it.
 * @param {Point} node
 * @param {number} width
 * @returns {Box[]}
 */
function boxesBeside({ x, y }, width) {
  const corners = [
    { left: x + 8, top: y - 6 },
    { left: x - width - 8, top: y - 6 },
    { left: x - width / 2, top: y - 19 },
    { left: x - width / 2, top: y + 8 },
  ];
  return corners.map((corner) => ({ ...corner, width, height: NAME_HEIGHT }));
}

/**
 * @param {Point} node
 * @param {number} radius
 * @returns {Box}
 */
function boxAround({ x, y }, radius) {
  return { left: x - radius, top: y - radius, width: 2 * radius, height: 2 * radius };
}

/**
 * A name that would cover another, or a node, is left out. Those that stand out go first, and on a
 * crowded map they alone are named.
 * @param {CanvasRenderingContext2D} context
 * @param {Marker[]} markers
 * @param {number} radius
 */
function drawNames(context, markers, radius) {
  const isCrowded = markers.length > CROWDED_NODES;
  const prominent = markers.filter((marker) => marker.standsOut);
  const others = isCrowded ? [] : markers.filter((marker) => !marker.standsOut);
  const taken = isCrowded ? [] : markers.map((marker) => boxAround(marker, radius));
  const size = markers.length > MANY_NODES ? 10 : 12;

  context.fillStyle = colour("ink");
  context.strokeStyle = colour("panel");
  context.lineWidth = 3.5;
  context.textBaseline = "top";
  for (const marker of [...prominent, ...others]) {
    context.font = `${marker.standsOut ? 600 : 400} ${size}px system-ui, sans-serif`;
    const text = shortName(marker.name);
    const candidates = boxesBeside(marker, context.measureText(text).width);
    const box = candidates.find((candidate) => !taken.some((other) => overlap(candidate, other)));
    if (!box) continue;
    taken.push({ ...box, left: box.left - 2, width: box.width + 4 });
    context.strokeText(text, box.left, box.top);
    context.fillText(text, box.left, box.top);
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Scene} scene
 */
export function drawScene(canvas, scene) {
  const context = blankContext(canvas);
  drawCables(context, scene);
  drawRoutes(context, scene);
  drawSoftFailures(context, scene);
  drawCuts(context, scene);

  const markers = markersIn(canvas, scene);
  const radius = radiusFor(scene.places.size);
  drawNodes(context, markers, radius);
  drawNames(context, markers, radius);
}
