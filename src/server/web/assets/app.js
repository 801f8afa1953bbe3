// Ties the parts of the page together.

/** @import { ShownPath } from "./feed.js" */

import { describe } from "./detail.js";
import { byId, html } from "./dom.js";
import { fetchJson, follow, model } from "./feed.js";
import { counted } from "./format.js";
import { centreOnMatch, showMap, startMap } from "./map.js";
import { SpectrumTable } from "./spectrum.js";
import { pickNode, showChoices, startTryPath } from "./try-path.js";
import { TunnelTable } from "./tunnels.js";

const HINT =
  "Choose a tunnel to see its route and its GSNR along the way, " +
  "or click two nodes on the map to try a path.";

const searchBox = /** @type {HTMLInputElement} */ (byId("search"));
const networkMenu = /** @type {HTMLSelectElement} */ (byId("network"));
const tunnels = new TunnelTable(choose);
const spectrum = new SpectrumTable(choose);

/** @type {ShownPath[]} */
let shownPaths = [];
/** What the menu offers. Filling it again would close it under the user's pointer. */
let listedNetworks = "";
/** Answers may overtake each other, and only the one to the last question is shown. */
let lastQuestion = 0;

/** The address holds what is shown, so that it can be bookmarked and passed on. */
function address() {
  return new URLSearchParams(location.hash.slice(1));
}

function chosenTunnel() {
  return address().get("tunnel") ?? undefined;
}

function render() {
  const search = searchBox.value.trim().toLowerCase();
  showMap(search, shownPaths);
  tunnels.show(search, chosenTunnel());
  spectrum.show(search, shownPaths);
}

/**
 * @param {ShownPath[]} paths
 * @param {Element[]} parts
 */
function showDetail(paths, parts) {
  shownPaths = paths;
  byId("detail").replaceChildren(...parts);
  render();
}

function clearDetail() {
  showDetail([], [html("p", { class: "faint" }, HINT)]);
}

async function showChosenTunnel() {
  const question = ++lastQuestion;
  const name = chosenTunnel();
  if (name === undefined) return;

  const route = `api/tunnel?${new URLSearchParams({ name })}`;
  const paths = await fetchJson(route).catch(() => shownPaths);
  if (question !== lastQuestion) return;

  const tunnel = model.tunnels.get(name);
  const why = tunnel ? tunnel.why : "There is no such tunnel now.";
  showDetail(paths, describe(name, paths, why));
}

/** @param {string} [tunnel] */
function choose(tunnel) {
  const chosen = new URLSearchParams({ network: networkMenu.value });
  if (tunnel !== undefined) chosen.set("tunnel", tunnel);
  history.replaceState(null, "", `#${chosen}`);
  spectrum.reveal();
  showChosenTunnel();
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
  const down = [...model.tunnels.values()].filter((tunnel) => tunnel.state === "down");
  const cut = [...model.links.values()].filter((link) => !link.up);
  let trouble = "";
  if (down.length) trouble += ` · ${down.length} down`;
  if (cut.length) trouble += ` · ${counted(cut.length, "link")} cut`;
  byId("summary").replaceChildren(sizes.join(" · "), html("b", { class: "bad" }, trouble));
}

function onChange() {
  showNetworks();
  showSummary();
  showChoices();
  render();
  showChosenTunnel();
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
startMap(pickNode, (link) => spectrum.reveal(link));
startTryPath((paths, parts) => {
  choose();
  showDetail(paths, parts);
});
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
