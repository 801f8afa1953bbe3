// One row for each link, with frequency or tributary slots across.
//
// A position is a slice of 6.25 GHz counted from 193.1 THz, or in OTN a tributary slot.

/** @import { Hop, LinkRow, Panel } from "./feed.js" */
/** @import { Choices } from "./link.js" */

import { blankContext, byId, colour, html, showTooltip } from "./dom.js";
import { fetchJson, model } from "./feed.js";
import { fixed, linkName } from "./format.js";
import { Rows } from "./rows.js";

/** @typedef {{start: number, end: number}} Run The end is not part of it. */

const BAR_HEIGHT = 15;
const SLOT_TICKS = [1, 4, 10, 20, 100, 500];
const THZ_TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20];
const MAX_TICKS = 6.5;

const axis = byId("axis");

/**
 * ITU-T G.694.1.
 * @param {number} position
 */
function thz(position) {
  return 193.1 + position * 0.00625;
}

/** @param {number[]} edges Starts and ends in turn. */
function runsBetween(edges) {
  /** @type {Run[]} */
  const runs = [];
  for (let index = 0; index < edges.length; index += 2) {
    runs.push({ start: edges[index], end: edges[index + 1] });
  }
  return runs;
}

/**
 * @param {Hop} hop
 * @returns {Run[]}
 */
function runsOf(hop) {
  const runs = hop.slots.map(({ n, m }) => ({ start: n - m, end: n + m }));
  // Such as "1-8,12".
  for (const range of hop.ts_list ? hop.ts_list.split(",") : []) {
    const [first, last = first] = range.split("-").map(Number);
    runs.push({ start: first, end: last + 1 });
  }
  return runs;
}

/** @param {LinkRow} link */
function nameCell(link) {
  const name = linkName(link);
  const attributes = { role: "gridcell", title: link.id, class: link.up ? "" : "bad" };
  return html("span", attributes, link.up ? name : `✕ ${name}`);
}

export class SpectrumTable {
  /** The positions at the two ends of the axis. */
  low = 0;
  high = 1;
  /**
   * What the shown paths hold, by link, in the order of their routes.
   * @type {Map<string, {role: string, runs: Run[]}>}
   */
  marked = new Map();
  /** @type {string | undefined} */
  chosen;

  /** @param {Choices} choose */
  constructor(choose) {
    this.choose = choose;
    /** @type {Rows<LinkRow>} */
    this.rows = new Rows(
      byId("spectrum-rows"),
      (link) => this.row(link),
      (link, event) => this.chooseAt(link, event),
    );
    this.rows.box.onpointerout = (event) => showTooltip(event);
  }

  /** @param {MouseEvent} event */
  positionAt(event) {
    const share = event.offsetX / axis.clientWidth;
    return Math.floor(this.low + share * (this.high - this.low));
  }

  /**
   * A click on a channel chooses its tunnel. Anything else chooses the link.
   * @param {LinkRow} link
   * @param {Event} event
   */
  async chooseAt(link, event) {
    if (!(event instanceof MouseEvent && event.target instanceof HTMLCanvasElement)) {
      this.choose.link(link.id);
      return;
    }
    const query = new URLSearchParams({
      network: model.network?.id ?? "",
      link: link.id,
      position: String(this.positionAt(event)),
    });
    const holder = await fetchJson(`api/holder?${query}`);
    if (holder) {
      this.choose.tunnel(holder);
    } else {
      this.choose.link(link.id);
    }
  }

  /**
   * Tributary slots are drawn one by one where there is space for that.
   * @param {CanvasRenderingContext2D} context
   * @param {Run[]} runs
   * @param {string} style
   */
  paint(context, runs, style) {
    const scale = axis.clientWidth / (this.high - this.low);
    const drawsEachSlot = model.network?.is_otn && scale > 3;
    context.fillStyle = colour(style);
    for (const { start, end } of runs) {
      const step = drawsEachSlot ? 1 : end - start;
      // A gap keeps neighbours apart.
      const width = Math.max(step * scale - 0.8, 1);
      for (let position = start; position < end; position += step) {
        context.fillRect((position - this.low) * scale, 0, width, BAR_HEIGHT);
      }
    }
  }

  /** @param {LinkRow} link */
  bar(link) {
    const canvas = document.createElement("canvas");
    const context = blankContext(canvas, axis.clientWidth, BAR_HEIGHT);
    this.paint(context, runsBetween(link.offered), "track");
    this.paint(context, runsBetween(link.used), link.up ? "channel" : "faint");
    const mark = this.marked.get(link.id);
    if (mark) this.paint(context, mark.runs, mark.role === "working" ? "working" : "protecting");

    const figures = `${fixed(link.occupancy)} % used, ${fixed(link.fragmentation)} % fragmented`;
    canvas.role = "gridcell";
    canvas.ariaLabel = figures;
    canvas.onpointermove = (event) => {
      const position = this.positionAt(event);
      const place = model.network?.is_otn ? `slot ${position}` : fixed(thz(position), 3, " THz");
      showTooltip(event, `${place} · ${figures}`);
    };
    return canvas;
  }

  /** @param {LinkRow} link */
  row(link) {
    const occupancy = fixed(link.occupancy, 0, " %");
    const used = html("span", { role: "gridcell", class: "number" }, occupancy);
    const attributes = { class: "row", "aria-selected": link.id === this.chosen };
    return html("div", attributes, nameCell(link), this.bar(link), used);
  }

  drawAxis() {
    axis.replaceChildren();
    if (!model.links.size) return;

    const isOtn = model.network?.is_otn;
    const from = isOtn ? this.low : thz(this.low);
    const to = isOtn ? this.high : thz(this.high);
    const steps = isOtn ? SLOT_TICKS : THZ_TICKS;
    const step = steps.find((step) => (to - from) / step < MAX_TICKS) ?? 1000;
    for (let value = Math.ceil(from / step) * step; value < to; value += step) {
      let text = fixed(value, step < 1 ? 1 : 0);
      // Only the first has the unit.
      if (!axis.hasChildNodes()) text = isOtn ? `slot ${text}` : `${text} THz`;
      const tick = html("span", {}, text);
      tick.style.left = `${(100 * (value - from)) / (to - from)}%`;
      axis.append(tick);
    }
  }

  /**
   * The links of the shown paths come first, then those that are cut, and then the fullest.
   * @param {LinkRow[]} links
   */
  sorted(links) {
    const onPaths = [...this.marked.keys()];
    /** @param {LinkRow} link */
    const rank = (link) => {
      if (this.marked.has(link.id)) return onPaths.indexOf(link.id) - onPaths.length;
      return link.up ? 101 - link.occupancy : 0;
    };
    return links.toSorted((one, other) => rank(one) - rank(other));
  }

  /**
   * @param {string} search In lower case.
   * @param {Panel} panel
   */
  show(search, { paths, link }) {
    this.chosen = link;
    const links = [...model.links.values()];
    this.low = links.reduce((low, link) => Math.min(low, ...link.offered), Infinity);
    this.high = links.reduce((high, link) => Math.max(high, ...link.offered), -Infinity);
    this.drawAxis();

    this.marked.clear();
    for (const { role, path } of paths) {
      for (const hop of path.hops) {
        this.marked.set(hop.link_id, { role, runs: runsOf(hop) });
      }
    }
    const listed = links.filter(({ id, from, to }) => {
      const isFound = [id, from, to].some((name) => name.toLowerCase().includes(search));
      return isFound || this.marked.has(id);
    });
    this.rows.show(this.sorted(listed));
    byId("no-links").hidden = links.length > 0;
  }

  /**
   * Scrolls to a link, or else to the top.
   * @param {string} [linkId]
   */
  reveal(linkId) {
    const index = this.rows.items.findIndex((link) => link.id === linkId);
    this.rows.moveTo(Math.max(0, index));
  }
}
