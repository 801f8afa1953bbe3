// A path's figures, and its GSNR along the way.

import { fixed, html, slotText, svg } from "./dom.js";
import { shortName } from "./map.js";

/**
 * @typedef {{link_id: string, length_km: number | null, slots: {n: number, m: number}[], cumulative_gsnr_db: number | null,
 *   regenerated: boolean, ts_list: string | null}} Hop
 * @typedef {{nodes: string[], hops: Hop[], mode: string | null, odu_type: string | null, rate_gbps: number | null,
 *   slots: {n: number, m: number}[], length_km: number | null, gsnr_db: number | null, required_osnr_db: number | null,
 *   margin_db: number | null}} Path
 * @typedef {{role: string, path: Path, is_active?: boolean, is_set_up?: boolean, live_gsnr_db?: number | null}} ShownPath
 */

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [540, 170, 44, 16, 22];

/** @param {ShownPath[]} paths */
function plot(paths) {
  const curves = paths.filter(({ path }) => path.gsnr_db != null).map(({ role, path }) => {
    let km = 0;
    const points = path.hops.map((hop, at) => ({ km: (km += hop.length_km ?? 0), db: hop.cumulative_gsnr_db ?? 0, name: shortName(path.nodes[at + 1]) }));
    return { role, points, km, needed: path.required_osnr_db ?? 0 };
  });
  if (!curves.length) return null;
  const levels = curves.flatMap(({ points, needed }) => [needed, ...points.map((point) => point.db)]);
  const [least, most, longest] = [Math.floor(Math.min(...levels) - 1), Math.ceil(Math.max(...levels)), Math.max(1, ...curves.map((curve) => curve.km))];
  const x = (/** @type {number} */ km) => LEFT + (km / longest) * (WIDTH - LEFT - 36);
  const y = (/** @type {number} */ db) => TOP + ((most - db) / (most - least)) * (HEIGHT - TOP - BOTTOM);
  const level = (/** @type {number} */ db, /** @type {string} */ style) => svg("line", { class: style, x1: LEFT, x2: WIDTH, y1: y(db), y2: y(db) });
  const figure = svg("svg", { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "GSNR along the path, against what the mode needs" });
  for (let db = least; db <= most; db += Math.ceil((most - least) / 4)) {
    figure.append(level(db, "grid"), svg("text", { x: LEFT - 6, y: y(db) + 4, "text-anchor": "end" }, `${db} dB`));
  }
  for (const share of [0, 0.5, 1]) figure.append(svg("text", { x: x(share * longest), y: HEIGHT - 4, "text-anchor": "middle" }, fixed(share * longest, 0, " km")));
  for (const needed of new Set(curves.map((curve) => curve.needed))) {
    figure.append(level(needed, "threshold"), svg("text", { class: "threshold", x: LEFT + 4, y: y(needed) - 4 }, `the mode needs ${fixed(needed)} dB`));
  }
  for (const { role, points } of curves.toReversed()) {
    figure.append(svg("polyline", { class: role, points: points.map(({ km, db }) => `${x(km)},${y(db)}`).join(" ") }));
    let free = role === curves[0].role ? 0 : Infinity;
    for (const { km, db, name } of points) {
      figure.append(svg("circle", { class: role, cx: x(km), cy: y(db), r: 3.5 }, svg("title", {}, `${name}: ${fixed(db, 2)} dB`)));
      if (x(km) - name.length * 3 < free) continue;
      figure.append(svg("text", { x: x(km), y: y(db) - 8, "text-anchor": "middle" }, name));
      free = x(km) + name.length * 3;
    }
  }
  return figure;
}

/** @param {ShownPath} shown */
function facts({ role, path, is_active, is_set_up, live_gsnr_db }) {
  const pairs = [
    ["Mode", path.mode || path.odu_type],
    ["Rate", fixed(path.rate_gbps, 0, "G")],
    ["Slot", path.hops[0].ts_list || slotText(path.slots)],
    ["Length", fixed(path.length_km, 0, " km")],
    ["GSNR", fixed(path.gsnr_db, 1, " dB")],
    ["Live", fixed(live_gsnr_db, 1, " dB")],
    ["Margin", fixed(path.margin_db, 1, " dB")],
  ];
  const route = path.nodes.map((name, at) => shortName(name) + (path.hops[at]?.regenerated ? " (regenerator)" : "")).join(" – ");
  const duty = is_set_up === undefined ? "" : ` · ${role}, ${is_active ? "active" : is_set_up ? "standing by" : "not set up"}`;
  return [
    html("h3", {}, html("i", { class: role }), route, html("span", { class: "faint" }, duty)),
    html("dl", {}, ...pairs.map(([term, value]) => value && html("div", {}, html("dt", {}, term), html("dd", {}, value)))),
  ];
}

/** @param {string} title @param {ShownPath[]} paths @param {string | null} [why] */
export function describe(title, paths, why) {
  return [html("h2", {}, title), why ? html("p", { class: "why" }, why) : null, ...paths.flatMap(facts), plot(paths)].filter((part) => part !== null);
}
