// The panel that describes the chosen paths.

/** @import { Path, ShownPath } from "./feed.js" */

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
function roleText({ role, is_active, is_set_up }) {
  if (is_set_up === undefined) return "";
  if (is_active) return ` · ${role}, active`;
  return is_set_up ? ` · ${role}, standing by` : ` · ${role}, not set up`;
}

/** @param {ShownPath} shown */
function heading(shown) {
  const swatch = html("i", { class: shown.role });
  const role = html("span", { class: "faint" }, roleText(shown));
  return html("h3", {}, swatch, routeText(shown.path), role);
}

/** @param {ShownPath} shown */
function figures({ path, live_gsnr_db }) {
  const values = {
    Mode: path.mode || path.odu_type,
    Rate: fixed(path.rate_gbps, 0, "G"),
    Slot: path.hops[0].ts_list || slotText(path.slots),
    Length: fixed(path.length_km, 0, " km"),
    GSNR: fixed(path.gsnr_db, 1, " dB"),
    Live: fixed(live_gsnr_db, 1, " dB"),
    Margin: fixed(path.margin_db, 1, " dB"),
  };
  const list = html("dl", {});
  for (const [term, value] of Object.entries(values)) {
    if (value) list.append(html("div", {}, html("dt", {}, term), html("dd", {}, value)));
  }
  return list;
}

/**
 * @param {string} title
 * @param {ShownPath[]} paths
 * @param {string | null} [why] What is wrong.
 */
export function describe(title, paths, why) {
  /** @type {Element[]} */
  const parts = [html("h2", {}, title)];
  if (why) parts.push(html("p", { class: "why" }, why));
  for (const shown of paths) {
    parts.push(heading(shown), figures(shown));
  }
  const plot = plotGsnr(paths);
  if (plot) parts.push(plot);
  return parts;
}
