// Ties the parts of the page together.

import { describe } from "./detail.js";
import { ask, byId, html } from "./dom.js";
import { follow, model } from "./feed.js";
import { centreOnMatch, showMap, startMap } from "./map.js";
import { startSpectrum } from "./spectrum.js";
import { pickNode, showChoices, startTryPath } from "./try-path.js";
import { startTunnels } from "./tunnels.js";

const search = /** @type {HTMLInputElement} */ (byId("search"));
const networks = /** @type {HTMLSelectElement} */ (byId("network"));
const HINT = "Choose a tunnel to see its route and its GSNR along the way, or click two nodes on the map to try a path.";
/** @type {import("./detail.js").ShownPath[]} */
let paths = [];
let [listed, latestQuestion] = ["", 0];

// The address holds what is shown, so that it can be bookmarked and passed on.
const wanted = () => new URLSearchParams(location.hash.slice(1));
const chosenTunnel = () => wanted().get("tunnel") ?? undefined;

function render() {
  const text = search.value.trim().toLowerCase();
  showMap(text, paths);
  showTunnels(text, chosenTunnel());
  spectrum.show(text, paths);
}

/** @param {import("./detail.js").ShownPath[]} shown @param {Element[]} parts */
function showDetail(shown, parts = [html("p", { class: "faint" }, HINT)]) {
  paths = shown;
  byId("detail").replaceChildren(...parts);
  render();
}

async function showChosenTunnel() {
  const [name, question] = [chosenTunnel(), ++latestQuestion];
  if (name === undefined) return;
  const shown = await ask(`api/tunnel?${new URLSearchParams({ name })}`).catch(() => paths);
  const tunnel = model.tunnels.get(name);
  if (question === latestQuestion) showDetail(shown, describe(name, shown, tunnel ? tunnel.why : "There is no such tunnel now."));
}

/** @param {string} [tunnel] */
function choose(tunnel) {
  history.replaceState(null, "", `#${new URLSearchParams({ network: networks.value, ...(tunnel !== undefined && { tunnel }) })}`);
  spectrum.reveal();
  showChosenTunnel();
}

function onChange() {
  const options = model.networks.map(({ id, is_otn }) => new Option(`${id} (${is_otn ? "OTN" : "WDM"})`, id));
  const before = listed;
  listed = options.map((option) => option.text).join("\n");
  if (listed !== before) networks.replaceChildren(...options);
  networks.value = model.network?.id ?? "";
  const down = [...model.tunnels.values()].filter((tunnel) => tunnel.state === "down").length;
  const cut = [...model.links.values()].filter((link) => !link.up).length;
  const count = (/** @type {number} */ number, /** @type {string} */ noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  const trouble = [down && ` · ${down} down`, cut && ` · ${count(cut, "link")} cut`].filter(Boolean).join("");
  const sizes = [count(model.nodes.size, "node"), count(model.links.size, "link"), count(model.tunnels.size, "tunnel")];
  byId("summary").replaceChildren(sizes.join(" · "), html("b", { class: "bad" }, trouble));
  byId("empty").hidden = model.networks.length > 0;
  showChoices();
  render();
  showChosenTunnel();
}

/** @param {boolean} isLive */
function onConnection(isLive) {
  const [status, className] = [byId("connection"), isLive ? "live" : "lost"];
  if (status.className !== className) Object.assign(status, { className, textContent: isLive ? "Live" : "Connection lost, retrying" });
}

function connect() {
  showDetail([]);
  follow(wanted().get("network") ?? "", onChange, onConnection);
}

function startTheme() {
  const root = document.documentElement.classList;
  root.toggle("dark", localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);
  byId("theme").onclick = () => {
    localStorage.theme = root.toggle("dark") ? "dark" : "light";
    render();
  };
}

const [showTunnels, spectrum] = [startTunnels(choose), startSpectrum(choose)];
startTheme();
startMap(pickNode, spectrum.reveal);
startTryPath((shown, parts) => {
  choose();
  showDetail(shown, parts);
});
networks.onchange = () => {
  choose();
  connect();
};
search.oninput = render;
search.onchange = () => search.value && centreOnMatch();
onhashchange = connect;
onkeydown = (event) => {
  if (event.target instanceof HTMLInputElement) return;
  if (event.key === "Escape") {
    choose();
    showDetail([]);
  } else if (event.key === "/") {
    event.preventDefault();
    search.focus();
  }
};
connect();
