// Asking for a path, and the command that would create it.

/** @import { Panel, Path } from "./feed.js" */

import { describe } from "./detail.js";
import { byId, html } from "./dom.js";
import { ask, model } from "./feed.js";
import { shortName } from "./format.js";

/**
 * A `ComputeRequest` of proto/lightpath.proto.
 * @typedef {object} Question
 * @property {string} source
 * @property {string} destination
 * @property {string | undefined} network_id
 * @property {boolean} bidirectional
 * @property {number} [rate_gbps]
 * @property {string} [client_signal]
 */

const CLIENT_SIGNALS = ["10GbE-LAN", "1GbE", "40GbE", "100GbE"];
const COMMON_RATES = [100, 400];

const form = /** @type {HTMLFormElement} */ (byId("try-form"));
/** What the form offers. Filling it again would undo the user's choice. */
let offered = "";

/**
 * One word for a POSIX shell: within single quotes, only the quote itself is special.
 * @param {string} text
 */
function shellWord(text) {
  if (/^[\w.:/-]+$/.test(text)) return text;
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** @param {Question} question */
function unusedName({ source, destination }) {
  const stem = `${shortName(source)}-${shortName(destination)}`;
  let name = stem;
  for (let number = 2; model.tunnels.has(name); number++) {
    name = `${stem}-${number}`;
  }
  return name;
}

/** @param {Question} question */
function command(question) {
  const flags = [`--network-id=${shellWord(question.network_id ?? "")}`];
  if (question.rate_gbps) flags.push(`--rate ${question.rate_gbps}G`);
  if (question.client_signal) flags.push(`--client-signal ${question.client_signal}`);
  const scheme = location.protocol === "https:" ? "https://" : "";
  flags.push(`--server ${shellWord(`${scheme}${location.hostname}:${model.gnmiPort}`)}`);

  const names = [unusedName(question), question.source, question.destination];
  const words = names.map(shellWord);
  // A name that starts with a hyphen would be taken for a flag.
  const looksLikeFlag = names.some((name) => name.startsWith("-"));
  const all = looksLikeFlag ? [...flags, "--", ...words] : [...words, ...flags];
  return `lightpath tunnel add ${all.join(" ")}`;
}

function rateChoices() {
  if (model.network?.is_otn) {
    return CLIENT_SIGNALS.map((signal) => ({ text: signal, value: signal }));
  }
  const rates = [...new Set([...(model.network?.rates ?? []), ...COMMON_RATES])];
  rates.sort((one, other) => one - other);
  const choices = rates.map((rate) => ({ text: `${rate}G`, value: String(rate) }));
  return [{ text: "Fastest", value: "" }, ...choices];
}

export function showChoices() {
  const rates = rateChoices();
  const nodes = [...model.nodes.keys()];
  const choices = JSON.stringify({ rates, nodes });
  if (choices === offered) return;
  offered = choices;
  form.rate.replaceChildren(...rates.map(({ text, value }) => new Option(text, value)));
  byId("node-names").replaceChildren(...nodes.map((name) => new Option(name, name)));
}

/**
 * The first click on the map gives the source, and the second the destination.
 * @param {string} name
 */
export function pickNode(name) {
  if (form.source.value && !form.destination.value) {
    form.destination.value = name;
    form.requestSubmit();
  } else {
    form.source.value = name;
    form.destination.value = "";
  }
}

/**
 * A node may be typed as the map shows it, in any letter case.
 * @param {string} typed
 */
function nodeFor(typed) {
  if (model.nodes.has(typed)) return typed;
  const wanted = typed.trim().toLowerCase();
  const names = [...model.nodes.keys()];
  return names.find((name) => shortName(name).toLowerCase() === wanted) ?? typed;
}

function readForm() {
  /** @type {Question} */
  const question = {
    source: nodeFor(form.source.value),
    destination: nodeFor(form.destination.value),
    network_id: model.network?.id,
    bidirectional: true,
  };
  if (model.network?.is_otn) {
    question.client_signal = form.rate.value;
  } else if (form.rate.value) {
    question.rate_gbps = Number(form.rate.value);
  }
  return question;
}

/** @param {(panel: Panel) => void} show */
export function startTryPath(show) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    const question = readForm();
    const answer = await ask("api/compute", { ...question, with_advice: true });
    // A refusal is shown like a search that found nothing.
    const failure = answer.refusal ? { detail: answer.refusal } : answer.failure;
    /** @type {Path[]} */
    const found = answer.paths ?? [];

    const title = `${shortName(question.source)} → ${shortName(question.destination)}`;
    const paths = found.map((path) => ({ role: "working", path }));
    const panel = describe(title, paths, failure);
    if (found.length) {
      panel.parts.push(html("p", { class: "faint" }, "Nothing is reserved. To create it:"));
      panel.parts.push(html("pre", { id: "command", tabindex: 0 }, command(question)));
    }
    show(panel);
  };
}
