// The traffic that each cut would lose, for the colours of the map.

/** @import { Scenario } from "./feed.js" */

import { byId } from "./dom.js";
import { ask, model } from "./feed.js";
import { counted } from "./format.js";
import { oneAtATime } from "./latest.js";

/** The server studies every cable, so the page keeps it busy for a fifth of the time at most. */
const REST_FACTOR = 4;

const menu = /** @type {HTMLSelectElement} */ (byId("colouring"));

export const risk = {
  isShown: false,
  /** What keeps the map from showing it, if anything does. */
  trouble: "",
  /** Where no tunnel has a rate, the tunnels that are lost are counted. */
  isInGbps: true,
  /** @type {Map<string, Scenario>} */
  byLink: new Map(),
};

/**
 * In the unit of the legend.
 * @param {string} linkId
 */
export function lossOf(linkId) {
  const scenario = risk.byLink.get(linkId);
  if (!scenario) return 0;
  return risk.isInGbps ? scenario.lost_gbps : scenario.lost_tunnels;
}

/** @param {Scenario} scenario */
export function lossText({ lost_tunnels, lost_gbps }) {
  if (!lost_tunnels) return "no traffic";
  const tunnels = counted(lost_tunnels, "tunnel");
  return lost_gbps ? `${tunnels}, ${lost_gbps.toLocaleString("en")} Gbit/s` : tunnels;
}

async function study() {
  const network = model.network?.id;
  if (!risk.isShown || network === undefined) return;
  const question = { network_id: network, each_cable: true, totals_only: true };
  const answer = await ask("api/what-if", question);
  if (network !== model.network?.id) return;

  /** @type {Scenario[]} */
  const scenarios = answer.scenarios ?? [];
  risk.trouble = answer.refusal ?? (scenarios.length ? "" : "no cable lies in this layer");
  risk.isInGbps = scenarios.some((own) => own.lost_gbps) || !scenarios[0]?.lost_tunnels;
  risk.byLink = new Map(scenarios.flatMap((own) => own.cut.map((link) => [link, own])));
}

/**
 * Returns the function to call when the network has changed.
 * @param {() => void} redraw
 */
export function startRisk(redraw) {
  const refresh = oneAtATime(
    () => study().then(redraw),
    (tookMs) => tookMs * REST_FACTOR,
  );
  menu.value = "occupancy";
  menu.onchange = () => {
    risk.isShown = menu.value === "loss";
    risk.trouble = "studying each cut";
    risk.byLink.clear();
    redraw();
    refresh();
  };
  return refresh;
}
