// Asking for a path, and the command that would create it.

import { describe } from "./detail.js";
import { ask, byId, html } from "./dom.js";
import { model } from "./feed.js";
import { shortName } from "./map.js";

const form = /** @type {HTMLFormElement} */ (byId("try-form"));
const CLIENT_SIGNALS = ["10GbE-LAN", "1GbE", "40GbE", "100GbE"];
let offered = "";

/** One word for a POSIX shell: within single quotes, only the quote itself is special. @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The name is in the value and not in the path, so that JSON does all the escaping. @param {Record<string, any>} question */
function command({ source, destination, network_id, rate_gbps, client_signal }) {
  const stem = `${shortName(source)}-${shortName(destination)}`;
  let name = stem;
  for (let number = 2; model.tunnels.has(name); number++) name = `${stem}-${number}`;
  const signal = client_signal && `client-signal-${client_signal}`;
  const tunnel = {
    name, "network-id": network_id, source: { "node-id": source }, destination: { "node-id": destination }, bidirectional: true,
    "te-bandwidth": rate_gbps && { generic: String(Math.round(rate_gbps * 125e6)) }, "src-client-signal": signal, "dst-client-signal": signal,
  };
  const target = `-a ${quoted(`${location.hostname}:${model.port}`)} ${location.protocol === "https:" ? "--tls-ca CA_FILE" : "--insecure"}`;
  return `gnmic ${target} set --update-path /te/tunnels --update-value ${quoted(JSON.stringify({ tunnel: [tunnel] }))}`;
}

export function showChoices() {
  const rates = [...new Set([...(model.network?.rates ?? []), 100, 400])].sort((a, b) => a - b);
  const choices = model.network?.is_otn ? CLIENT_SIGNALS.map((name) => [name, name]) : [["Fastest", ""], ...rates.map((rate) => [`${rate}G`, String(rate)])];
  const [names, before] = [[...model.nodes.keys()], offered];
  offered = JSON.stringify([choices, names]);
  if (offered === before) return;
  form.rate.replaceChildren(...choices.map(([text, value]) => new Option(text, value)));
  byId("node-names").replaceChildren(...names.map((name) => new Option(name, name)));
}

/** The first click on the map gives the source, and the second the destination. @param {string} name */
export function pickNode(name) {
  const isSecond = form.source.value && !form.destination.value;
  [form.source.value, form.destination.value] = isSecond ? [form.source.value, name] : [name, ""];
  if (isSecond) form.requestSubmit();
}

/** @param {(paths: import("./detail.js").ShownPath[], parts: Element[]) => void} show */
export function startTryPath(show) {
  const nodeFor = (/** @type {string} */ typed) =>
    model.nodes.has(typed) ? typed : ([...model.nodes.keys()].find((name) => shortName(name).toLowerCase() === typed.trim().toLowerCase()) ?? typed);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const [source, destination] = [nodeFor(form.source.value), nodeFor(form.destination.value)];
    const signal = model.network?.is_otn ? { client_signal: form.rate.value } : { rate_gbps: Number(form.rate.value) || undefined };
    const [question, title] = [{ source, destination, network_id: model.network?.id, bidirectional: true, ...signal }, `${shortName(source)} → ${shortName(destination)}`];
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(question) };
    const answer = await ask("api/compute", request).catch((error) => ({ paths: [], failure: { detail: error.message } }));
    const paths = answer.paths.map((/** @type {import("./detail.js").Path} */ path) => ({ role: "working", path }));
    const offer = [html("p", { class: "faint" }, "Nothing is reserved. To create it:"), html("pre", { id: "command", tabindex: 0 }, command(question))];
    show(paths, [...describe(title, paths, answer.failure?.detail), ...(paths.length ? offer : [])]);
  };
}
