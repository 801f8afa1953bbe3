// The panel that describes the chosen paths.

/** @import { Failure, Panel, Path, ShownPath } from "./feed.js" */

import { html } from "./dom.js";
import { fixed, shortName, slotText } from "./format.js";
import { plotGsnr } from "./plot.js";

/** @param {Path} path */
function routeText(path) {
  const names = path.nodes.map((node, index) => {
    const note = path.hops[index]?.regenerated ? " (regenerator)" : "";
    return shortName(node) + note;
  });
  return names.join(" – ");
}

/**
 * Empty for a path that has only been tried.
 * @param {ShownPath} shown
 */
function roleText({ role, is_active, is_set_up, is_down }) {
  if (role === "miss") return " · nearest miss";
  if (is_set_up === undefined) return "";
  if (is_down) return ` · ${role}, down`;
  if (is_active) return ` · ${role}, active`;
  return is_set_up ? ` · ${role}, standing by` : ` · ${role}, not set up`;
}

/** @param {ShownPath} shown */
function heading(shown) {
  const swatch = html("i", { class: shown.role });
  const role = html("span", { class: "faint" }, roleText(shown));
  return html("h3", {}, swatch, routeText(shown.path), role);
}

/**
 * Those without a value are left out.
 * @param {Record<string, string | null | undefined>} values
 */
export function figureList(values) {
  const list = html("dl", {});
  for (const [term, value] of Object.entries(values)) {
    if (value) list.append(html("div", {}, html("dt", {}, term), html("dd", {}, value)));
  }
  return list;
}

/**
 * The figure of a path's worse direction.
 * @param {ShownPath["path"]} path
 * @param {"gsnr_db" | "margin_db"} name
 */
function worse(path, name) {
  const [forward, reverse] = [path[name], path.reverse?.[name]];
  return forward == null || reverse == null ? forward : Math.min(forward, reverse);
}

/** @param {ShownPath} shown */
function figures({ path, live_gsnr_db, margin_db, is_active }) {
  return figureList({
    Mode: path.mode || path.odu_type,
    Rate: fixed(path.rate_gbps, 0, "G"),
    Slot: path.hops[0].ts_list || slotText(path.slots),
    Length: fixed(path.length_km, 0, " km"),
    GSNR: fixed(live_gsnr_db, 1, " dB"),
    "GSNR when full": fixed(worse(path, "gsnr_db"), 1, " dB"),
    Calibrated: fixed(path.calibrated_gsnr_db, 1, " ± ") + fixed(path.uncertainty_db, 1, " dB"),
    Margin: fixed(is_active ? margin_db : worse(path, "margin_db"), 1, " dB"),
  });
}

/**
 * @param {string} title
 * @param {ShownPath[]} found
 * @param {Failure | null} [failure] What is wrong.
 * @returns {Panel}
 */
export function describe(title, found, failure) {
  /** @type {Element[]} */
  const parts = [html("h2", {}, title)];
  if (failure) parts.push(html("p", { class: "why" }, failure.detail));
  const advice = (failure?.advice ?? []).map(({ text }) => html("li", {}, text));
  if (advice.length) parts.push(html("ul", { id: "advice" }, ...advice));

  const paths = failure?.nearest ? [...found, { role: "miss", path: failure.nearest }] : found;
  for (const shown of paths) {
    parts.push(heading(shown), figures(shown));
  }
  const plot = plotGsnr(paths);
  if (plot) parts.push(plot);
  return { paths, parts };
}
