// The page's copy of one network, kept up to date by the server's events, and its questions to the
// server. Rows are those of model/overview.rs.

/** @typedef {{n: number, m: number}} Slot */

/**
 * @typedef {object} NetworkRow
 * @property {string} id
 * @property {boolean} is_otn
 * @property {number[]} rates Of its modes, in Gbit/s.
 * @property {boolean} is_simulated Its readings come from no network.
 * @property {SoftFailureRow[]} soft_failures
 */

/**
 * @typedef {object} SoftFailureRow
 * @property {string[]} links The fault is on one of these.
 * @property {number} rise_db
 * @property {string[]} tunnels Those that have fallen.
 */

/**
 * @typedef {object} NodeRow
 * @property {string} id
 * @property {[latitude: number, longitude: number] | null} location
 * @property {boolean} up
 */

/**
 * @typedef {object} LinkRow
 * @property {string} id
 * @property {string} from
 * @property {string} to
 * @property {boolean} up
 * @property {number | null} length_km
 * @property {number} occupancy In percent.
 * @property {number} fragmentation In percent.
 * @property {number[]} offered The start and the end of each run of slices or tributary slots.
 * @property {number[]} used The same.
 */

/**
 * @typedef {object} TunnelRow
 * @property {string} name
 * @property {string} source
 * @property {string} destination
 * @property {string} health As in its summary.
 * @property {string | null} signal Its mode or its ODU type.
 * @property {Slot[]} slots
 * @property {string | null} ts_list
 * @property {number | null} gsnr_db
 * @property {number | null} margin_db
 * @property {string | null} why What is wrong with it.
 */

/**
 * @typedef {object} Hop
 * @property {string} link_id
 * @property {number | null} length_km
 * @property {Slot[]} slots
 * @property {number | null} cumulative_gsnr_db
 * @property {boolean} regenerated
 * @property {string | null} ts_list
 */

/**
 * @typedef {object} Path
 * @property {string[]} nodes
 * @property {Hop[]} hops
 * @property {string | null} [mode]
 * @property {string | null} [odu_type]
 * @property {number | null} [rate_gbps]
 * @property {Slot[]} slots
 * @property {number | null} [length_km]
 * @property {number | null} [gsnr_db]
 * @property {Path | null} [reverse]
 * @property {number | null} [calibrated_gsnr_db]
 * @property {number | null} [uncertainty_db]
 * @property {number | null} [required_osnr_db]
 * @property {number | null} [margin_db]
 */

/**
 * A path of the chosen tunnel, or one that has been tried. The latter has only a role and a path.
 * @typedef {object} ShownPath
 * @property {string} role
 * @property {Path} path
 * @property {boolean} [is_active]
 * @property {boolean} [is_set_up]
 * @property {boolean} [is_down]
 * @property {number | null} [live_gsnr_db]
 * @property {number | null} [margin_db] That of the tunnel's summary, for the active path.
 */

/**
 * What the side panel shows, and what is drawn for it.
 * @typedef {object} Panel
 * @property {ShownPath[]} paths
 * @property {Element[]} parts
 * @property {string} [link] The one whose cut it describes.
 */

// The following are messages of proto/lightpath.proto.

/**
 * @typedef {object} Failure
 * @property {string} detail
 * @property {{text: string}[]} [advice]
 * @property {Path | null} [nearest]
 */

/**
 * @typedef {object} Impact
 * @property {string} name
 * @property {string} outcome
 * @property {string} reason
 * @property {boolean} loses_traffic
 * @property {string[]} route
 * @property {string[]} former_route
 */

/**
 * @typedef {object} Scenario
 * @property {string[]} cut
 * @property {number} lost_gbps
 * @property {number} lost_tunnels
 * @property {Impact[]} tunnels
 * @property {Impact[]} others
 */

/**
 * @typedef {object} TracedElement
 * @property {string} kind
 * @property {string} name
 * @property {number} distance_km
 * @property {number} power_dbm
 * @property {number | null} gain_db
 * @property {number | null} noise_figure_db
 * @property {number} gsnr_db
 */

/** Three of the server's heartbeats. */
const MAX_SILENCE_MS = 15000;
const RETRY_MS = 1000;

export const model = {
  gnmiPort: 0,
  /** @type {NetworkRow[]} */
  networks: [],
  /** @type {NetworkRow | undefined} */
  network: undefined,
  /** @type {Map<string, NodeRow>} */
  nodes: new Map(),
  /** @type {Map<string, LinkRow>} */
  links: new Map(),
  /** @type {Map<string, TunnelRow>} */
  tunnels: new Map(),
};

/** @param {string} link */
export function softFailureOf(link) {
  return model.network?.soft_failures.find(({ links }) => links.includes(link));
}

/** @type {EventSource | undefined} */
let source;
let timer = 0;

/**
 * Returns whether anything has changed. A row that is null is deleted.
 * @param {any} patch
 */
function applyPatch(patch) {
  const hasOtherNetworks = JSON.stringify(patch.networks) !== JSON.stringify(model.networks);
  let hasChanged = patch.is_whole || hasOtherNetworks;
  model.gnmiPort = patch.port;
  model.networks = patch.networks;
  model.network = model.networks.find((network) => network.id === patch.network);

  for (const kind of /** @type {const} */ (["nodes", "links", "tunnels"])) {
    if (patch.is_whole) model[kind].clear();
    for (const [name, row] of Object.entries(patch[kind])) {
      if (row) {
        model[kind].set(name, row);
      } else {
        model[kind].delete(name);
      }
      hasChanged = true;
    }
  }
  return hasChanged;
}

/**
 * There is one timer, so this cancels whatever was due before.
 * @param {() => void} action
 * @param {number} delayMs
 */
function schedule(action, delayMs) {
  clearTimeout(timer);
  timer = setTimeout(action, delayMs);
}

/**
 * Keeps `model` up to date with one network, and connects again whenever the server falls silent.
 * @param {string} network
 * @param {() => void} onChange
 * @param {(isLive: boolean) => void} onConnection
 */
export function follow(network, onChange, onConnection) {
  function reconnect() {
    source?.close();
    onConnection(false);
    schedule(() => follow(network, onChange, onConnection), RETRY_MS);
  }

  source?.close();
  source = new EventSource(`api/events?${new URLSearchParams({ network })}`);
  source.onerror = reconnect;
  source.onmessage = (event) => {
    schedule(reconnect, MAX_SILENCE_MS);
    onConnection(true);
    const hasChanged = applyPatch(JSON.parse(event.data));
    if (hasChanged) onChange();
  };
  schedule(reconnect, MAX_SILENCE_MS);
}

/**
 * @param {string} route
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function fetchJson(route, options) {
  // A page that was opened with credentials in its address may not fetch relative to that.
  const url = new URL(route, location.origin + location.pathname);
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * Puts a question that changes nothing. One that is not answered gives `{refusal}`.
 * @param {string} route
 * @param {object} question
 * @returns {Promise<any>}
 */
export function ask(route, question) {
  const answer = fetchJson(route, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(question),
  });
  return answer.catch((error) => ({ refusal: error.message }));
}
