// The GSNR along a path, against what its mode needs.

/** @import { ShownPath } from "./feed.js" */

import { svg } from "./dom.js";
import { fixed, shortName } from "./format.js";

/**
 * @typedef {object} Curve
 * @property {string} role
 * @property {{km: number, db: number, node: string}[]} points One at the end of each hop.
 * @property {number} lengthKm
 * @property {number} requiredDb
 */

const WIDTH = 540;
const HEIGHT = 170;
const MARGIN = { left: 44, right: 36, top: 16, bottom: 22 };
const LETTER_WIDTH = 6;

/**
 * @param {ShownPath} shown
 * @returns {Curve}
 */
function curveOf({ role, path }) {
  const points = [];
  let km = 0;
  for (const [index, hop] of path.hops.entries()) {
    km += hop.length_km ?? 0;
    points.push({ km, db: hop.cumulative_gsnr_db ?? 0, node: shortName(path.nodes[index + 1]) });
  }
  return { role, points, lengthKm: km, requiredDb: path.required_osnr_db ?? 0 };
}

/** Axes that hold all the curves and what they need, and what is drawn on them. */
class Plot {
  element = svg("svg", {
    class: "plot",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: "img",
    "aria-label": "GSNR along the path, against what the mode needs",
  });

  /** @param {Curve[]} curves */
  constructor(curves) {
    const levels = curves.flatMap(({ points, requiredDb }) => [
      requiredDb,
      ...points.map((point) => point.db),
    ]);
    this.minDb = Math.floor(Math.min(...levels) - 1);
    this.maxDb = Math.ceil(Math.max(...levels));
    this.maxKm = Math.max(1, ...curves.map((curve) => curve.lengthKm));
  }

  /** @param {number} km */
  x(km) {
    return MARGIN.left + (km / this.maxKm) * (WIDTH - MARGIN.left - MARGIN.right);
  }

  /** @param {number} db */
  y(db) {
    const depth = (this.maxDb - db) / (this.maxDb - this.minDb);
    return MARGIN.top + depth * (HEIGHT - MARGIN.top - MARGIN.bottom);
  }

  /**
   * @param {string} text
   * @param {Record<string, unknown>} attributes
   */
  addText(text, attributes) {
    this.element.append(svg("text", attributes, text));
  }

  /**
   * @param {number} db
   * @param {string} style
   */
  addLevel(db, style) {
    const y = this.y(db);
    this.element.append(svg("line", { class: style, x1: MARGIN.left, x2: WIDTH, y1: y, y2: y }));
  }

  addAxes() {
    const step = Math.ceil((this.maxDb - this.minDb) / 4);
    for (let db = this.minDb; db <= this.maxDb; db += step) {
      this.addLevel(db, "grid");
      this.addText(`${db} dB`, { x: MARGIN.left - 6, y: this.y(db) + 4, "text-anchor": "end" });
    }
    for (const km of [0, this.maxKm / 2, this.maxKm]) {
      this.addText(fixed(km, 0, " km"), { x: this.x(km), y: HEIGHT - 4, "text-anchor": "middle" });
    }
  }

  /** @param {number} db */
  addThreshold(db) {
    this.addLevel(db, "threshold");
    const place = { class: "threshold", x: MARGIN.left + 4, y: this.y(db) - 4 };
    this.addText(`the mode needs ${fixed(db)} dB`, place);
  }

  /**
   * A name that would run into the one before it is left out.
   * @param {Curve} curve
   * @param {boolean} hasNames
   */
  addCurve({ role, points }, hasNames) {
    const corners = points.map(({ km, db }) => `${this.x(km)},${this.y(db)}`);
    this.element.append(svg("polyline", { class: role, points: corners.join(" ") }));

    let endOfLastName = 0;
    for (const { km, db, node } of points) {
      const x = this.x(km);
      const y = this.y(db);
      const tooltip = svg("title", {}, `${node}: ${fixed(db, 2)} dB`);
      this.element.append(svg("circle", { class: role, cx: x, cy: y, r: 3.5 }, tooltip));

      const halfWidth = (node.length * LETTER_WIDTH) / 2;
      if (hasNames && x - halfWidth >= endOfLastName) {
        this.addText(node, { x, y: y - 8, "text-anchor": "middle" });
        endOfLastName = x + halfWidth;
      }
    }
  }
}

/**
 * Null if none of the paths has a GSNR.
 * @param {ShownPath[]} paths
 */
export function plotGsnr(paths) {
  const curves = paths.filter(({ path }) => path.gsnr_db != null).map(curveOf);
  if (!curves.length) return null;

  const plot = new Plot(curves);
  plot.addAxes();
  for (const db of new Set(curves.map((curve) => curve.requiredDb))) {
    plot.addThreshold(db);
  }
  // The first is drawn last, so that it lies on top.
  for (const curve of curves.toReversed()) {
    plot.addCurve(curve, curve.role === curves[0].role);
  }
  return plot.element;
}
