// The panel that describes a link: what its cut would do, and its line.

/** @import { Impact, LinkRow, Panel, Scenario, ShownPath } from "./feed.js" */

import { figureList } from "./detail.js";
import { html } from "./dom.js";
import { ask, model, softFailureOf } from "./feed.js";
import { fixed, linkName, shortName } from "./format.js";
import { plotProfile } from "./profile.js";
import { lossText } from "./risk.js";

/** More would hide each other on the map, and fill the panel. */
const MAX_DRAWN = 20;
const MAX_LISTED = 200;

/**
 * @typedef {object} Choices
 * @property {(name: string) => void} tunnel
 * @property {(id: string) => void} link
 */

/**
 * @param {string} text
 * @param {() => void} choose
 */
function textButton(text, choose) {
  const button = html("button", { type: "button", class: "text" }, text);
  button.onclick = choose;
  return button;
}

/**
 * The map draws the way back and parallel links as the same line.
 * @param {LinkRow} link
 * @param {Choices} choose
 */
function siblings(link, choose) {
  const ends = [link.from, link.to];
  const others = [...model.links.values()].filter(
    (other) => other.id !== link.id && ends.includes(other.from) && ends.includes(other.to),
  );
  if (!others.length) return null;
  const buttons = others.map((other) => textButton(linkName(other), () => choose.link(other.id)));
  return html("p", { class: "faint siblings" }, "Also here:", ...buttons);
}

/** @param {LinkRow} link */
function softFailure(link) {
  const failure = softFailureOf(link.id);
  if (!failure) return null;
  const others = failure.links.filter((id) => id !== link.id);
  const where = others.length ? `here or on ${others.join(" or ")}` : "here";
  const rise = fixed(failure.rise_db, 1, " dB");
  const label = model.network?.is_simulated ? "Soft failure (simulated)" : "Soft failure";
  const text = `${label}: the noise ${where} has risen by ${rise}.`;
  return html("p", { class: "why" }, `${text} Fallen: ${failure.tunnels.join(", ")}.`);
}

/**
 * @param {Impact} impact
 * @param {Choices} choose
 */
function impactItem(impact, choose) {
  const name = model.tunnels.has(impact.name)
    ? textButton(impact.name, () => choose.tunnel(impact.name))
    : impact.name;
  const outcome = html("b", { class: impact.loses_traffic ? "bad" : "" }, impact.outcome);
  const isMoved = impact.route.length && String(impact.route) !== String(impact.former_route);
  const detail = isMoved ? impact.route.map(shortName).join(" – ") : impact.reason;
  const more = html("span", { class: "faint" }, detail);
  return html("li", { title: impact.reason }, name, " ", outcome, " ", more);
}

/**
 * @param {Scenario} scenario
 * @param {Choices} choose
 */
function describeCut(scenario, choose) {
  const all = [...scenario.tunnels, ...scenario.others];
  const verdict = all.length ? `would lose ${lossText(scenario)}` : "would touch no tunnel";
  const items = all.slice(0, MAX_LISTED).map((impact) => impactItem(impact, choose));
  if (all.length > MAX_LISTED) items.push(html("li", {}, `and ${all.length - MAX_LISTED} more`));
  return [html("h3", {}, `A cut here ${verdict}`), html("ul", { id: "impacts" }, ...items)];
}

/**
 * @param {Scenario} scenario
 * @returns {ShownPath[]}
 */
function newRoutes({ tunnels }) {
  const moved = tunnels.filter(({ name, route }) => route.length && model.tunnels.has(name));
  return moved.slice(0, MAX_DRAWN).map(({ route }) => ({
    role: "restoring",
    path: { nodes: route, hops: [], slots: [] },
  }));
}

/**
 * @param {string} id
 * @param {Choices} choose
 * @returns {Promise<Panel>}
 */
export async function linkPanel(id, choose) {
  const link = model.links.get(id);
  if (!link) {
    const why = html("p", { class: "why" }, "There is no such link now.");
    return { paths: [], parts: [html("h2", {}, id), why] };
  }
  const network_id = model.network?.id;
  const [answer, trace] = await Promise.all([
    ask("api/what-if", { network_id, cut_links: [id] }),
    ask("api/trace", { network_id, link_id: id }),
  ]);

  /** @type {Scenario | undefined} */
  const scenario = answer.scenarios?.[0];
  const profile = plotProfile(trace.elements ?? []);
  const parts = [
    html("h2", {}, linkName(link)),
    softFailure(link),
    figureList({
      Status: link.up ? "up" : "down",
      Length: fixed(link.length_km, 0, " km"),
      Used: fixed(link.occupancy, 1, " %"),
      Fragmented: fixed(link.fragmentation, 1, " %"),
    }),
    siblings(link, choose),
    profile && html("h3", {}, "The power of a channel, with the band full"),
    profile,
    ...(scenario ? describeCut(scenario, choose) : [html("p", { class: "why" }, answer.refusal)]),
  ];
  return {
    paths: scenario ? newRoutes(scenario) : [],
    parts: parts.filter((part) => part !== null),
    link: id,
  };
}
