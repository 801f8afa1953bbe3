// The GSNR along a path, against what its mode needs.

/** @import { ShownPath } from "./feed.js" */

import { Chart } from "./chart.js";
import { svg } from "./dom.js";
import { fixed, shortName } from "./format.js";

/**
 * @typedef {object} Curve
 * @property {string} role
 * @property {{km: number, db: number, node: string}[]} points One at the end of each hop.
 * @property {number} lengthKm
 * @property {number} requiredDb
 */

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

/**
 * @param {Chart} chart
 * @param {number} db
 * @param {string} text
 * @param {boolean} isTextAbove
 */
function addThreshold(chart, db, text, isTextAbove) {
  chart.addLevel(db, "threshold");
  const y = chart.y(db) + (isTextAbove ? -4 : 12);
  chart.addText(`${text} ${fixed(db)} dB`, { class: "threshold", x: chart.x(0) + 4, y });
}

/**
 * A name that would run into the one before it is left out.
 * @param {Chart} chart
 * @param {Curve} curve
 * @param {boolean} hasNames
 */
function addCurve(chart, { role, points }, hasNames) {
  const corners = points.map(({ km, db }) => `${chart.x(km)},${chart.y(db)}`);
  chart.element.append(svg("polyline", { class: role, points: corners.join(" ") }));

  let endOfLastName = 0;
  for (const { km, db, node } of points) {
    const x = chart.x(km);
    const y = chart.y(db);
    const tooltip = svg("title", {}, `${node}: ${fixed(db, 2)} dB`);
    chart.element.append(svg("circle", { class: role, cx: x, cy: y, r: 3.5 }, tooltip));

    const halfWidth = (node.length * LETTER_WIDTH) / 2;
    if (hasNames && x - halfWidth >= endOfLastName) {
      chart.addText(node, { x, y: y - 8, "text-anchor": "middle" });
      endOfLastName = x + halfWidth;
    }
  }
}

/**
 * Where a near miss would have to end, with penalties and all margins. It may well end above what
 * its mode alone needs.
 * @param {ShownPath[]} paths
 */
function missedLevel(paths) {
  const miss = paths.find(({ role }) => role === "miss")?.path;
  if (miss?.gsnr_db == null || miss.margin_db == null || miss.margin_db >= 0) return undefined;
  return miss.gsnr_db - miss.margin_db;
}

/**
 * Null if none of the paths has a GSNR.
 * @param {ShownPath[]} paths
 */
export function plotGsnr(paths) {
  const curves = paths.filter(({ path }) => path.gsnr_db != null).map(curveOf);
  if (!curves.length) return null;

  const needs = new Set(curves.map((curve) => curve.requiredDb));
  const missed = missedLevel(paths);
  const levels = curves.flatMap(({ points }) => points.map((point) => point.db));
  const chart = new Chart({
    label: "GSNR along the path, against what the mode needs",
    levels: [...levels, ...needs, ...(missed === undefined ? [] : [missed])],
    lengthKm: Math.max(...curves.map((curve) => curve.lengthKm)),
    unit: "dB",
  });
  for (const db of needs) {
    addThreshold(chart, db, "the mode needs", missed === undefined);
  }
  if (missed !== undefined) addThreshold(chart, missed, "with all margins", true);
  // The first is drawn last, so that it lies on top.
  for (const curve of curves.toReversed()) {
    addCurve(chart, curve, curve.role === curves[0].role);
  }
  return chart.element;
}
