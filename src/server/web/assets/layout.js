// Where each node is drawn: at its location, or else where its links put it.

/** @import { LinkRow, NodeRow } from "./feed.js" */

/** @typedef {{x: number, y: number}} Point */
/** @typedef {number[][]} Neighbours For each node, the indexes of those that it has links with. */
/** @typedef {{one: number, other: number, hops: number}} Pair */

const MAX_PIVOTS = 80;
const MAX_LATITUDE = 85;
/** In radians. Points that are this far apart in turn spread evenly around a centre. */
const GOLDEN_ANGLE = 2.4;
const UNREACHED = -1;

/**
 * A breadth-first search. Nodes out of reach count as one hop more than the farthest.
 * @param {Neighbours} neighbours
 * @param {number} start
 */
function hopsFrom(neighbours, start) {
  const hops = neighbours.map(() => UNREACHED);
  hops[start] = 0;
  const queue = [start];
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] !== UNREACHED) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  const farthest = hops[queue[queue.length - 1]];
  return hops.map((count) => (count === UNREACHED ? farthest + 1 : count));
}

/** The minimal standard generator of Park and Miller, so that a network always looks the same. */
function seededRandom() {
  const MODULUS = 2147483647;
  let state = 1;
  return () => {
    state = (state * 48271) % MODULUS;
    return state / MODULUS;
  };
}

/**
 * Each node with its neighbours and with a few pivots. All pairs would be too many.
 * @param {Neighbours} neighbours
 * @returns {Pair[]}
 */
function pairsOf(neighbours) {
  const pairs = neighbours.flatMap((others, one) =>
    others.map((other) => ({ one, other, hops: 1 })),
  );
  const stride = Math.ceil(neighbours.length / MAX_PIVOTS);
  for (let pivot = 0; pivot < neighbours.length; pivot += stride) {
    for (const [other, hops] of hopsFrom(neighbours, pivot).entries()) {
      if (hops > 1) pairs.push({ one: pivot, other, hops });
    }
  }
  return pairs;
}

/**
 * Moves two points toward being `hops` apart.
 * @param {Point} one
 * @param {Point} other
 * @param {number} hops
 * @param {number} stepSize
 */
function relax(one, other, hops, stepSize) {
  const x = one.x - other.x;
  const y = one.y - other.y;
  const distance = Math.sqrt(x * x + y * y) || 1;
  const weight = Math.min(stepSize / hops ** 2, 1);
  const share = (weight * (1 - hops / distance)) / 2;
  one.x -= x * share;
  one.y -= y * share;
  other.x += x * share;
  other.y += y * share;
}

/**
 * Stress layout by stochastic gradient descent (Zheng, Pawar and Goodman, arXiv:1710.04626).
 * @param {Neighbours} neighbours
 * @returns {Point[]}
 */
function placeByLinks(neighbours) {
  const random = seededRandom();
  const points = neighbours.map(() => ({ x: random(), y: random() }));
  const pairs = pairsOf(neighbours);
  const maxHops = pairs.reduce((max, pair) => Math.max(max, pair.hops), 1);
  for (let stepSize = maxHops ** 2; stepSize > 0.03; stepSize *= 0.75) {
    for (let left = pairs.length; left > 0; left--) {
      const { one, other, hops } = pairs[Math.floor(random() * pairs.length)];
      relax(points[one], points[other], hops, stepSize);
    }
  }
  return points;
}

/**
 * @param {[latitude: number, longitude: number]} location
 * @returns {Point}
 */
function mercator([latitude, longitude]) {
  const clamped = Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, latitude));
  const radians = (clamped * Math.PI) / 180;
  const northing = Math.log(Math.tan(Math.PI / 4 + radians / 2));
  return { x: longitude, y: (-northing * 180) / Math.PI };
}

/**
 * @param {Point[]} points
 * @returns {Point}
 */
export function centreOf(points) {
  return {
    x: points.reduce((sum, point) => sum + point.x, 0) / points.length,
    y: points.reduce((sum, point) => sum + point.y, 0) / points.length,
  };
}

/**
 * Puts each node that has no location a little way off the centre of its neighbours.
 * @param {(Point | null)[]} known
 * @param {Neighbours} neighbours
 */
function placeAmongKnown(known, neighbours) {
  const located = known.filter((point) => point !== null);
  const xs = located.map((point) => point.x);
  const offset = (Math.max(...xs) - Math.min(...xs) || 1) / 25;
  const anchor = located[0];

  const points = known.map((point) => point ?? anchor);
  for (let round = 0; round < 30; round++) {
    for (const [node, others] of neighbours.entries()) {
      if (known[node]) continue;
      const centre = others.length ? centreOf(others.map((other) => points[other])) : anchor;
      points[node] = {
        x: centre.x + offset * Math.cos(node * GOLDEN_ANGLE),
        y: centre.y + offset * Math.sin(node * GOLDEN_ANGLE),
      };
    }
  }
  return points;
}

/**
 * @param {NodeRow[]} nodes
 * @param {LinkRow[]} links
 * @returns {Neighbours}
 */
function neighboursOf(nodes, links) {
  const indexes = new Map(nodes.map((node, index) => [node.id, index]));
  /** @type {Set<number>[]} */
  const sets = nodes.map(() => new Set());
  for (const link of links) {
    const from = indexes.get(link.from);
    const to = indexes.get(link.to);
    if (from === undefined || to === undefined || from === to) continue;
    sets[from].add(to);
    sets[to].add(from);
  }
  return sets.map((set) => [...set]);
}

/**
 * @param {NodeRow[]} nodes
 * @param {LinkRow[]} links
 * @returns {Map<string, Point>}
 */
export function layOut(nodes, links) {
  const neighbours = neighboursOf(nodes, links);
  const known = nodes.map((node) => node.location && mercator(node.location));
  // Files often give every node the same placeholder.
  const distinct = new Set(known.flatMap((point) => (point ? [`${point.x},${point.y}`] : [])));
  const isGeographic = distinct.size > 1 && distinct.size * 2 >= nodes.length;
  const points = isGeographic ? placeAmongKnown(known, neighbours) : placeByLinks(neighbours);
  return new Map(nodes.map((node, index) => [node.id, points[index]]));
}
