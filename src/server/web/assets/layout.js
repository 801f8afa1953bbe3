// Where each node is drawn: at its location, or else where its links put it.

/** @typedef {[number, number]} Point */

/** Hops from one node to all. Those out of reach count as one more than the farthest. @param {number[][]} neighbours @param {number} start */
function hopsFrom(neighbours, start) {
  const [hops, queue] = [neighbours.map(() => -1), [start]];
  hops[start] = 0;
  for (const node of queue) {
    for (const next of neighbours[node].filter((other) => hops[other] < 0)) {
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return hops.map((count) => (count < 0 ? hops[queue[queue.length - 1]] + 1 : count));
}

/**
 * Stress layout by stochastic gradient descent (Zheng, Pawar and Goodman, arXiv:1710.04626), on each
 * node's neighbours and a few pivots. It is seeded, so a network always looks the same.
 * @param {number[][]} neighbours @returns {Point[]}
 */
function byLinks(neighbours) {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const points = neighbours.map(() => /** @type {Point} */ ([random(), random()]));
  const pairs = neighbours.flatMap((others, node) => others.map((other) => [node, other, 1]));
  for (let pivot = 0; pivot < points.length; pivot += Math.ceil(points.length / 80)) {
    hopsFrom(neighbours, pivot).forEach((hops, node) => hops > 1 && pairs.push([pivot, node, hops]));
  }
  const longest = pairs.reduce((most, pair) => Math.max(most, pair[2]), 1);
  for (let rate = longest ** 2; rate > 0.03; rate *= 0.75) {
    for (let count = pairs.length; count > 0; count--) {
      const [one, other, hops] = pairs[Math.floor(random() * pairs.length)];
      const [a, b] = [points[one], points[other]];
      const [x, y] = [a[0] - b[0], a[1] - b[1]];
      const share = (Math.min(rate / hops ** 2, 1) * (1 - hops / (Math.sqrt(x * x + y * y) || 1))) / 2;
      a[0] -= x * share;
      a[1] -= y * share;
      b[0] += x * share;
      b[1] += y * share;
    }
  }
  return points;
}

/** Mercator. @param {Point} location @returns {Point} */
function project([latitude, longitude]) {
  const radians = (Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180;
  return [longitude, (-Math.log(Math.tan(Math.PI / 4 + radians / 2)) * 180) / Math.PI];
}

/** Puts each node that has no location among its neighbours. @param {(Point | null)[]} known @param {number[][]} neighbours */
function aroundKnown(known, neighbours) {
  const fixed = known.filter((point) => point !== null);
  const [xs, anchor] = [fixed.map((point) => point[0]), fixed[0]];
  const offset = (Math.max(...xs) - Math.min(...xs) || 1) / 25;
  const points = known.map((point) => point ?? anchor);
  for (let round = 0; round < 30; round++) {
    known.forEach((point, node) => {
      const others = neighbours[node].length ? neighbours[node].map((other) => points[other]) : [anchor];
      const mean = (/** @type {number} */ axis) => others.reduce((sum, other) => sum + other[axis], 0) / others.length;
      points[node] = point ?? [mean(0) + offset * Math.cos(node * 2.4), mean(1) + offset * Math.sin(node * 2.4)];
    });
  }
  return points;
}

/** @param {import("./feed.js").NodeRow[]} nodes @param {import("./feed.js").LinkRow[]} links @returns {Map<string, Point>} */
export function layOut(nodes, links) {
  const index = new Map(nodes.map((node, at) => [node.id, at]));
  const sets = nodes.map(() => /** @type {Set<number>} */ (new Set()));
  for (const [from, to] of links.map((link) => [index.get(link.from), index.get(link.to)])) {
    if (from === undefined || to === undefined || from === to) continue;
    sets[from].add(to);
    sets[to].add(from);
  }
  const [neighbours, known] = [sets.map((set) => [...set]), nodes.map((node) => node.location && project(node.location))];
  // Files often give every node the same placeholder.
  const places = new Set(known.filter(Boolean).map(String)).size;
  const points = places > 1 && places * 2 >= nodes.length ? aroundKnown(known, neighbours) : byLinks(neighbours);
  return new Map(nodes.map((node, at) => [node.id, points[at]]));
}
