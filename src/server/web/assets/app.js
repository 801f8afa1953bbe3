// Ties the parts of the page together.

/** @import { Panel } from "./feed.js" */

import { describe } from "./detail.js";
import { byId, html } from "./dom.js";
import { ask, fetchJson, follow, model } from "./feed.js";
import { counted } from "./format.js";
import { oneAtATime } from "./latest.js";
import { linkPanel } from "./link.js";
import { centreOnMatch, showMap, startMap } from "./map.js";
import { startRisk } from "./risk.js";
import { SpectrumTable } from "./spectrum.js";
import { pickNode, showChoices, startTryPath } from "./try-path.js";
import { DOWN, TunnelTable, isAiling } from "./tunnels.js";

const HINT =
  "Choose a tunnel to see its route and its GSNR along the way. " +
  "On the map, click a link to see what its cut would do, or two nodes to try a path.";

const searchBox = /** @type {HTMLInputElement} */ (byId("search"));
const networkMenu = /** @type {HTMLSelectElement} */ (byId("network"));
const choices = {
  tunnel: (/** @type {string} */ name) => choose({ tunnel: name }),
  link: (/** @type {string} */ id) => choose({ link: id }),
};
const tunnels = new TunnelTable(choices.tunnel);
const spectrum = new SpectrumTable(choices);
const refreshChosen = oneAtATime(showChosen);
const refreshRisk = startRisk(render);

/** @type {Panel} */
let panel = { paths: [], parts: [] };
/** What the menu offers. Filling it again would close it under the user's pointer. */
let listedNetworks = "";

/** The address holds what is shown, so that it can be bookmarked and passed on. */
function address() {
  return new URLSearchParams(location.hash.slice(1));
}

function render() {
  const search = searchBox.value.trim().toLowerCase();
  showMap(search, panel);
  tunnels.show(search, address().get("tunnel") ?? undefined);
  spectrum.show(search, panel);
}

/** @param {Panel} shown */
function showDetail(shown) {
  panel = shown;
  byId("detail").replaceChildren(...shown.parts);
  render();
}

function clearDetail() {
  showDetail({ paths: [], parts: [html("p", { class: "faint" }, HINT)] });
}

/** @param {string} name */
async function tunnelPanel(name) {
  const tunnel = model.tunnels.get(name);
  if (!tunnel) return describe(name, [], { detail: "There is no such tunnel now." });

  const [paths, advised] = await Promise.all([
    fetchJson(`api/tunnel?${new URLSearchParams({ name })}`).catch(() => []),
    isAiling(tunnel) ? ask("api/advise", { tunnel: name }) : null,
  ]);
  return describe(name, paths, tunnel.why ? { ...advised?.failure, detail: tunnel.why } : null);
}

/** An answer is dropped if something else has been chosen meanwhile. */
async function showChosen() {
  const asked = location.hash;
  const tunnel = address().get("tunnel");
  const link = address().get("link");
  let shown;
  if (tunnel !== null) {
    shown = await tunnelPanel(tunnel);
  } else if (link !== null) {
    shown = await linkPanel(link, choices);
  }
  if (shown && asked === location.hash) showDetail(shown);
}

/** @param {{tunnel?: string, link?: string}} subject */
function choose(subject = {}) {
  const chosen = new URLSearchParams({ network: networkMenu.value, ...subject });
  history.replaceState(null, "", `#${chosen}`);
  spectrum.reveal(subject.link);
  refreshChosen();
}

function showNetworks() {
  const options = model.networks.map(({ id, is_otn }) => {
    const layer = is_otn ? "OTN" : "WDM";
    return new Option(`${id} (${layer})`, id);
  });
  const listed = options.map((option) => option.text).join("\n");
  if (listed !== listedNetworks) {
    listedNetworks = listed;
    networkMenu.replaceChildren(...options);
  }
  networkMenu.value = model.network?.id ?? "";
  byId("empty").hidden = model.networks.length > 0;
}

function showSummary() {
  const sizes = [
    counted(model.nodes.size, "node"),
    counted(model.links.size, "link"),
    counted(model.tunnels.size, "tunnel"),
  ];
  const ailing = [...model.tunnels.values()].filter(isAiling);
  const down = ailing.filter((tunnel) => DOWN.includes(tunnel.health));
  const cut = [...model.links.values()].filter((link) => !link.up);
  let trouble = "";
  if (down.length) trouble += ` · ${down.length} down`;
  if (ailing.length > down.length) trouble += ` · ${ailing.length - down.length} at risk`;
  if (cut.length) trouble += ` · ${counted(cut.length, "link")} cut`;
  const failures = model.network?.soft_failures.length;
  if (failures) trouble += ` · ${counted(failures, "soft failure")}`;
  if (model.network?.is_simulated) sizes.push("simulated readings");
  byId("summary").replaceChildren(sizes.join(" · "), html("b", { class: "bad" }, trouble));
}

function onChange() {
  showNetworks();
  showSummary();
  showChoices();
  render();
  refreshChosen();
  refreshRisk();
}

/** @param {boolean} isLive */
function onConnection(isLive) {
  const status = byId("connection");
  const className = isLive ? "live" : "lost";
  // A screen reader announces every write to a status.
  if (status.className === className) return;
  status.className = className;
  status.textContent = isLive ? "Live" : "Connection lost, retrying";
}

function connect() {
  clearDetail();
  follow(address().get("network") ?? "", onChange, onConnection);
}

function startTheme() {
  const classes = document.documentElement.classList;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)").matches;
  classes.toggle("dark", localStorage.theme ? localStorage.theme === "dark" : prefersDark);
  byId("theme").onclick = () => {
    const isDark = classes.toggle("dark");
    localStorage.theme = isDark ? "dark" : "light";
    render();
  };
}

/** @param {KeyboardEvent} event */
function onShortcut(event) {
  if (event.target instanceof HTMLInputElement) return;
  if (event.key === "Escape") {
    choose();
    clearDetail();
  } else if (event.key === "/") {
    event.preventDefault();
    searchBox.focus();
  }
}

startTheme();
startMap(pickNode, choices.link);
startTryPath((shown) => {
  choose();
  showDetail(shown);
});
byId("health").onchange = render;
networkMenu.onchange = () => {
  choose();
  connect();
};
searchBox.oninput = render;
searchBox.onchange = () => {
  if (searchBox.value) centreOnMatch();
};
window.onhashchange = connect;
window.onkeydown = onShortcut;
connect();
