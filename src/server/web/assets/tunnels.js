// The table of tunnels.

/** @import { TunnelRow } from "./feed.js" */

import { byId, html } from "./dom.js";
import { model } from "./feed.js";
import { fixed, shortName, slotText } from "./format.js";
import { Rows } from "./rows.js";

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(tunnel: TunnelRow) => string} text
 * @property {(tunnel: TunnelRow) => number | null} [sortKey] Without one, the text is sorted.
 * @property {(tunnel: TunnelRow) => boolean} [isBad]
 * @property {boolean} [isSearched]
 * @property {string} [style]
 */

/**
 * Each health with its mark, the worst first.
 * @type {Record<string, string>}
 */
const MARKS = {
  failed: "✕",
  blocked: "✕",
  retained: "▲",
  degraded: "▲",
  unprotected: "▲",
  disabled: "○",
  ok: "●",
};
const HEALTHS = Object.keys(MARKS);
export const DOWN = ["failed", "blocked", "retained"];
/** The choice of the filter for all that need someone's attention. */
const AILING = "ailing";
const ASCENDING = 1;
const collator = new Intl.Collator(undefined, { numeric: true });

const filter = /** @type {HTMLSelectElement} */ (byId("health"));

/** @param {TunnelRow} tunnel */
export function isAiling({ health }) {
  return health !== "ok" && health !== "disabled";
}

/** @param {TunnelRow} tunnel */
function passesFilter(tunnel) {
  if (filter.value === AILING) return isAiling(tunnel);
  return !filter.value || tunnel.health === filter.value;
}

/** @type {Column[]} */
const COLUMNS = [
  {
    title: "Tunnel",
    text: (tunnel) => tunnel.name,
    isSearched: true,
  },
  {
    title: "Health",
    text: (tunnel) => `${MARKS[tunnel.health]} ${tunnel.health}`,
    sortKey: (tunnel) => HEALTHS.indexOf(tunnel.health),
    isBad: isAiling,
    isSearched: true,
  },
  {
    title: "Ends",
    text: (tunnel) => `${shortName(tunnel.source)} → ${shortName(tunnel.destination)}`,
    isSearched: true,
  },
  {
    title: "Mode",
    text: (tunnel) => tunnel.signal ?? "",
    isSearched: true,
  },
  {
    title: "Slot",
    text: (tunnel) => tunnel.ts_list ?? slotText(tunnel.slots),
    sortKey: (tunnel) => tunnel.slots[0]?.n ?? (parseInt(tunnel.ts_list ?? "") || null),
  },
  {
    title: "GSNR",
    text: (tunnel) => fixed(tunnel.gsnr_db, 1, " dB"),
    sortKey: (tunnel) => tunnel.gsnr_db,
    style: "number",
  },
  {
    title: "Margin",
    text: (tunnel) => fixed(tunnel.margin_db, 1, " dB"),
    sortKey: (tunnel) => tunnel.margin_db,
    isBad: (tunnel) => (tunnel.margin_db ?? 0) < 0,
    style: "number",
  },
];

/**
 * @param {TunnelRow} tunnel
 * @param {string} search In lower case.
 */
function matches(tunnel, search) {
  return COLUMNS.some(
    (column) => column.isSearched && column.text(tunnel).toLowerCase().includes(search),
  );
}

/**
 * @param {TunnelRow} tunnel
 * @param {Column} column
 */
function cell(tunnel, column) {
  const element = html(
    "span",
    { role: "gridcell", class: column.style ?? "" },
    column.text(tunnel),
  );
  if (column.isBad?.(tunnel)) element.classList.add("bad");
  return element;
}

export class TunnelTable {
  sortedBy = COLUMNS[0];
  /** Negative for descending. */
  direction = ASCENDING;
  /** @type {string | undefined} */
  chosen;

  /** @param {(name: string) => void} choose */
  constructor(choose) {
    /** @type {Rows<TunnelRow>} */
    this.rows = new Rows(
      byId("tunnel-rows"),
      (tunnel) => this.row(tunnel),
      (tunnel) => choose(tunnel.name),
    );
    this.headings = COLUMNS.map((column) => this.heading(column));
    byId("tunnel-head").append(...this.headings);
    const each = HEALTHS.map((health) => new Option(health, health));
    filter.append(new Option("Any health", ""), new Option("In trouble", AILING), ...each);
  }

  /** @param {Column} column */
  heading(column) {
    const button = html("button", { type: "button" }, column.title);
    const heading = html("span", { role: "columnheader", class: column.style ?? "" }, button);
    heading.onclick = () => {
      this.direction = column === this.sortedBy ? -this.direction : ASCENDING;
      this.sortedBy = column;
      this.showSorted(this.rows.items);
    };
    return heading;
  }

  /** @param {TunnelRow} tunnel */
  row(tunnel) {
    const attributes = {
      class: "row",
      title: tunnel.why ?? tunnel.name,
      "aria-selected": tunnel.name === this.chosen,
    };
    return html("div", attributes, ...COLUMNS.map((column) => cell(tunnel, column)));
  }

  /**
   * @param {TunnelRow} one
   * @param {TunnelRow} other
   */
  compare(one, other) {
    const { text, sortKey } = this.sortedBy;
    if (!sortKey) return collator.compare(text(one), text(other));
    // Those without a value come last in either direction.
    const last = this.direction * Number.MAX_SAFE_INTEGER;
    return (sortKey(one) ?? last) - (sortKey(other) ?? last);
  }

  /** @param {TunnelRow[]} tunnels */
  showSorted(tunnels) {
    const order = this.direction === ASCENDING ? "ascending" : "descending";
    for (const [index, heading] of this.headings.entries()) {
      heading.ariaSort = COLUMNS[index] === this.sortedBy ? order : null;
    }
    tunnels.sort((one, other) => this.direction * this.compare(one, other));
    this.rows.show(tunnels);
  }

  /**
   * @param {string} search In lower case.
   * @param {string | undefined} chosen
   */
  show(search, chosen) {
    this.chosen = chosen;
    const all = [...model.tunnels.values()];
    const passing = all.filter(passesFilter);
    const listed = search ? passing.filter((tunnel) => matches(tunnel, search)) : passing;
    this.showSorted(listed);
    byId("no-tunnels").hidden = all.length > 0;
    byId("no-match").hidden = listed.length > 0 || !all.length;
  }
}
