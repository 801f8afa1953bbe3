// The table of tunnels.

import { byId, fixed, html, slotText } from "./dom.js";
import { model } from "./feed.js";
import { shortName } from "./map.js";
import { Rows } from "./rows.js";

/** @typedef {import("./feed.js").TunnelRow} TunnelRow */

/** @type {Record<string, string>} */
const MARKS = { up: "● up", down: "✕ down", disabled: "○ disabled", planned: "◌ planned" };
const collator = new Intl.Collator(undefined, { numeric: true });

/** @type {{title: string, text: (tunnel: TunnelRow) => string, value?: (tunnel: TunnelRow) => number | null | undefined, style?: string}[]} */
const COLUMNS = [
  { title: "Tunnel", text: (tunnel) => tunnel.name },
  { title: "State", text: (tunnel) => MARKS[tunnel.state], value: (tunnel) => ["down", "disabled", "planned", "up"].indexOf(tunnel.state) },
  { title: "Ends", text: (tunnel) => `${shortName(tunnel.source)} → ${shortName(tunnel.destination)}` },
  { title: "Mode", text: (tunnel) => tunnel.signal ?? "" },
  { title: "Slot", text: (tunnel) => tunnel.ts_list ?? slotText(tunnel.slots), value: (tunnel) => tunnel.slots[0]?.n ?? (parseInt(tunnel.ts_list ?? "") || null) },
  { title: "GSNR", text: (tunnel) => fixed(tunnel.gsnr_db, 1, " dB"), value: (tunnel) => tunnel.gsnr_db, style: "number" },
  { title: "Margin", text: (tunnel) => fixed(tunnel.margin_db, 1, " dB"), value: (tunnel) => tunnel.margin_db, style: "number" },
];

/** Returns the function that shows the table. @param {(name: string) => void} choose */
export function startTunnels(choose) {
  let [sortedBy, direction, chosen] = [COLUMNS[0], 1, /** @type {string | undefined} */ (undefined)];
  /** @param {TunnelRow} tunnel */
  const render = (tunnel) => {
    const cells = COLUMNS.map(({ text, style }) => html("span", { role: "gridcell", class: style ?? "" }, text(tunnel)));
    cells[1].classList.toggle("bad", tunnel.state === "down");
    cells[6].classList.toggle("bad", (tunnel.margin_db ?? 0) < 0);
    return html("div", { class: "row", title: tunnel.why ?? tunnel.name, "aria-selected": tunnel.name === chosen }, ...cells);
  };
  const rows = new Rows(byId("tunnel-rows"), render, (tunnel) => choose(tunnel.name));
  const heads = COLUMNS.map((column) => {
    const head = html("span", { role: "columnheader", class: column.style ?? "" }, html("button", { type: "button" }, column.title));
    head.onclick = () => {
      [direction, sortedBy] = [column === sortedBy ? -direction : 1, column];
      sort(rows.items);
    };
    return byId("tunnel-head").appendChild(head);
  });
  /** Those without a value come last either way. @param {TunnelRow[]} tunnels */
  const sort = (tunnels) => {
    const { text, value } = sortedBy;
    const last = direction * Number.MAX_SAFE_INTEGER;
    heads.forEach((head, at) => (head.ariaSort = COLUMNS[at] !== sortedBy ? null : direction > 0 ? "ascending" : "descending"));
    rows.show(tunnels.sort((a, b) => direction * (value ? (value(a) ?? last) - (value(b) ?? last) : collator.compare(text(a), text(b)))));
  };
  return (/** @type {string} */ search, /** @type {string | undefined} */ name) => {
    chosen = name;
    const matches = (/** @type {TunnelRow} */ tunnel) => !search || COLUMNS.slice(0, 4).some(({ text }) => text(tunnel).toLowerCase().includes(search));
    sort([...model.tunnels.values()].filter(matches));
  };
}
