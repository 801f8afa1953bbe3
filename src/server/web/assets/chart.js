// Axes of decibels over kilometres.

import { svg } from "./dom.js";
import { fixed } from "./format.js";

/**
 * @typedef {object} Extent
 * @property {string} label For those who cannot see it.
 * @property {number[]} levels All that must fit in.
 * @property {number} lengthKm
 * @property {string} unit
 * @property {number} [top] The margin above it.
 */

const WIDTH = 540;
const HEIGHT = 170;
const MARGIN = { left: 56, right: 36, top: 16, bottom: 22 };

export class Chart {
  /** @param {Extent} extent */
  constructor({ label, levels, lengthKm, unit, top = MARGIN.top }) {
    this.element = svg("svg", {
      class: "plot",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": label,
    });
    this.top = top;
    this.minDb = Math.floor(Math.min(...levels) - 1);
    this.maxDb = Math.ceil(Math.max(...levels));
    this.maxKm = Math.max(1, lengthKm);
    this.addAxes(unit);
  }

  /** @param {number} km */
  x(km) {
    return MARGIN.left + (km / this.maxKm) * (WIDTH - MARGIN.left - MARGIN.right);
  }

  /** @param {number} db */
  y(db) {
    const depth = (this.maxDb - db) / (this.maxDb - this.minDb);
    return this.top + depth * (HEIGHT - this.top - MARGIN.bottom);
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

  /** @param {string} unit */
  addAxes(unit) {
    const step = Math.ceil((this.maxDb - this.minDb) / 4);
    for (let db = this.minDb; db <= this.maxDb; db += step) {
      this.addLevel(db, "grid");
      const place = { x: MARGIN.left - 6, y: this.y(db) + 4, "text-anchor": "end" };
      this.addText(`${db} ${unit}`, place);
    }
    for (const km of [0, this.maxKm / 2, this.maxKm]) {
      this.addText(fixed(km, 0, " km"), { x: this.x(km), y: HEIGHT - 4, "text-anchor": "middle" });
    }
  }
}
