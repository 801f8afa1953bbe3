// The map: what it shows, which part of that is in view, and the pointer and keys that move it.

/** @import { LinkRow, Panel } from "./feed.js" */
/** @import { Point } from "./layout.js" */
/** @import { Cable, Scene } from "./map-drawing.js" */

import { byId, showTooltip } from "./dom.js";
import { model } from "./feed.js";
import { fixed } from "./format.js";
import { layOut } from "./layout.js";
import { drawScene } from "./map-drawing.js";
import { lossText, risk } from "./risk.js";

const ZOOM_STEP = 1.4;
/** These are in pixels. */
const PAN_STEP = 60;
const LEGEND_HEIGHT = 24;
const SPACE_FOR_NAMES = { width: 150, height: 44 };
const NODE_REACH = 8;
const CABLE_REACH = 7;
const MAX_DRAG_OF_CLICK = 4;

const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
/** It stays fitted to the whole network until the user moves it. */
const view = { scale: 1, x: 0, y: 0, isFitted: true };
/** @type {Scene} */
const scene = { places: new Map(), cables: [], paths: [], search: "", toScreen };
/** What `scene.places` was worked out from. A layout is too slow to repeat on every change. */
const laidOut = { shape: "", networkId: model.network?.id };
let isDrawDue = false;

/**
 * @param {Point} point
 * @returns {Point}
 */
function toScreen({ x, y }) {
  return { x: x * view.scale + view.x, y: y * view.scale + view.y };
}

/** @param {number[]} values */
function extentOf(values) {
  const min = Math.min(...values);
  const max = Math.max(...values);
  return { middle: (min + max) / 2, size: max - min || 1 };
}

function fit() {
  const points = [...scene.places.values()];
  const across = extentOf(points.map((point) => point.x));
  const down = extentOf(points.map((point) => point.y));
  const width = canvas.clientWidth;
  const height = canvas.clientHeight - LEGEND_HEIGHT;
  view.scale = Math.min(
    (width - SPACE_FOR_NAMES.width) / across.size,
    (height - SPACE_FOR_NAMES.height) / down.size,
  );
  view.x = width / 2 - across.middle * view.scale;
  view.y = height / 2 - down.middle * view.scale;
}

/** Any number of calls within a frame draw once. */
function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    if (view.isFitted && scene.places.size) fit();
    drawScene(canvas, scene);
  });
}

/** @param {LinkRow[]} links */
function updateLayout(links) {
  const nodes = [...model.nodes.values()];
  const networkId = model.network?.id;
  const locations = nodes.map((node) => [node.id, node.location]);
  const shape = JSON.stringify([networkId, locations, links.length]);
  if (shape === laidOut.shape) return;

  if (networkId !== laidOut.networkId) view.isFitted = true;
  laidOut.shape = shape;
  laidOut.networkId = networkId;
  scene.places = layOut(nodes, links);
}

/**
 * @param {LinkRow[]} links
 * @returns {Cable[]}
 */
function cablesOf(links) {
  const cables = [];
  const byEnds = Map.groupBy(links, (link) => JSON.stringify([link.from, link.to].sort()));
  for (const group of byEnds.values()) {
    const from = scene.places.get(group[0].from);
    const to = scene.places.get(group[0].to);
    if (from && to) cables.push({ links: group, ends: [from, to] });
  }
  return cables;
}

/**
 * @param {string} search In lower case.
 * @param {Panel} panel
 */
export function showMap(search, { paths, link }) {
  const links = [...model.links.values()];
  updateLayout(links);
  scene.cables = cablesOf(links);
  scene.search = search;
  scene.paths = paths;
  scene.chosenLink = link;
  redraw();
}

/** @returns {Point} */
function middleOfCanvas() {
  return { x: canvas.clientWidth / 2, y: canvas.clientHeight / 2 };
}

/**
 * @param {number} factor
 * @param {Point} pivot What stays where it is.
 */
function zoom(factor, pivot = middleOfCanvas()) {
  view.scale *= factor;
  view.x = pivot.x + (view.x - pivot.x) * factor;
  view.y = pivot.y + (view.y - pivot.y) * factor;
  view.isFitted = false;
  redraw();
}

/**
 * @param {number} right
 * @param {number} down
 */
function pan(right, down) {
  view.x += right;
  view.y += down;
  view.isFitted = false;
  redraw();
}

function showEverything() {
  view.isFitted = true;
  redraw();
}

/** Moves the first node that the search finds to the middle. */
export function centreOnMatch() {
  for (const [name, place] of scene.places) {
    if (!name.toLowerCase().includes(scene.search)) continue;
    const middle = middleOfCanvas();
    const { x, y } = toScreen(place);
    pan(middle.x - x, middle.y - y);
    return;
  }
}

/**
 * @param {Point} one
 * @param {Point} other
 */
function distance(one, other) {
  return Math.hypot(one.x - other.x, one.y - other.y);
}

/**
 * @param {MouseEvent} event
 * @returns {Point}
 */
function pointerOf(event) {
  return { x: event.offsetX, y: event.offsetY };
}

/** @param {Point} pointer */
function nodeAt(pointer) {
  for (const [name, place] of scene.places) {
    if (distance(toScreen(place), pointer) < NODE_REACH) return name;
  }
  return undefined;
}

/**
 * @param {Point} pointer
 * @param {Cable} cable
 */
function distanceToCable(pointer, { ends }) {
  const [from, to] = ends.map(toScreen);
  const run = { x: to.x - from.x, y: to.y - from.y };
  const along = (pointer.x - from.x) * run.x + (pointer.y - from.y) * run.y;
  const share = Math.max(0, Math.min(1, along / (distance(from, to) ** 2 || 1)));
  return distance(pointer, { x: from.x + share * run.x, y: from.y + share * run.y });
}

/**
 * The nearest within reach.
 * @param {Point} pointer
 */
function cableAt(pointer) {
  let nearest;
  let least = CABLE_REACH;
  for (const cable of scene.cables) {
    const gap = distanceToCable(pointer, cable);
    if (gap < least) {
      nearest = cable;
      least = gap;
    }
  }
  return nearest;
}

/** @param {LinkRow} link */
function linkText(link) {
  const facts = [link.id, fixed(link.length_km, 0, " km"), fixed(link.occupancy, 1, " %")];
  const scenario = risk.byLink.get(link.id);
  if (!link.up) {
    facts.push("cut");
  } else if (scenario) {
    facts.push(`a cut would lose ${lossText(scenario)}`);
  }
  return facts.filter(Boolean).join(" · ");
}

/** @type {Record<string, (() => void) | undefined>} */
const KEYS = {
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  0: showEverything,
  ArrowLeft: () => pan(PAN_STEP, 0),
  ArrowRight: () => pan(-PAN_STEP, 0),
  ArrowUp: () => pan(0, PAN_STEP),
  ArrowDown: () => pan(0, -PAN_STEP),
};

function startKeys() {
  canvas.onkeydown = (event) => {
    const action = KEYS[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  };
  // Each button stands for a key.
  byId("zoom").onclick = (event) => {
    const button = /** @type {HTMLElement} */ (event.target);
    KEYS[button.dataset.key ?? ""]?.();
  };
}

/**
 * @param {(node: string) => void} onNode
 * @param {(link: string) => void} onLink
 */
function startPointer(onNode, onLink) {
  let dragged = 0;
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 500), pointerOf(event));
  };
  canvas.onpointerdown = (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (event.buttons) {
      dragged += Math.hypot(event.movementX, event.movementY);
      pan(event.movementX, event.movementY);
      return;
    }
    const pointer = pointerOf(event);
    showTooltip(event, nodeAt(pointer) ?? cableAt(pointer)?.links.map(linkText).join("\n"));
  };
  canvas.onpointerleave = (event) => showTooltip(event);
  canvas.onclick = (event) => {
    if (dragged >= MAX_DRAG_OF_CLICK) return;
    const node = nodeAt(pointerOf(event));
    const cable = cableAt(pointerOf(event));
    if (node) {
      onNode(node);
    } else if (cable) {
      onLink(cable.links[0].id);
    }
  };
}

/**
 * @param {(node: string) => void} onNode
 * @param {(link: string) => void} onLink
 */
export function startMap(onNode, onLink) {
  startKeys();
  startPointer(onNode, onLink);
  new ResizeObserver(redraw).observe(canvas);
}
