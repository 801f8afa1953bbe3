// The page's copy of one network, kept up to date by the server's events. Rows are those of model/overview.rs.

/**
 * @typedef {{id: string, is_otn: boolean, rates: number[]}} NetworkRow
 * @typedef {{id: string, location: [number, number] | null, up: boolean}} NodeRow
 * @typedef {{id: string, from: string, to: string, up: boolean, length_km: number | null, occupancy: number,
 *   fragmentation: number, offered: number[], used: number[]}} LinkRow
 * @typedef {{name: string, source: string, destination: string, state: string, signal: string | null,
 *   slots: {n: number, m: number}[], ts_list: string | null, gsnr_db: number | null, margin_db: number | null,
 *   why: string | null}} TunnelRow
 */

/** Three of the server's heartbeats. */
const SILENCE_MS = 15000;
const RETRY_MS = 1000;

export const model = {
  /** Of gNMI. */
  port: 0,
  /** @type {NetworkRow[]} */ networks: [],
  /** @type {NetworkRow | undefined} */ network: undefined,
  /** @type {Map<string, NodeRow>} */ nodes: new Map(),
  /** @type {Map<string, LinkRow>} */ links: new Map(),
  /** @type {Map<string, TunnelRow>} */ tunnels: new Map(),
};

/** @type {EventSource | undefined} */
let source;
let timer = 0;

/** Returns whether anything has changed. @param {any} patch */
function apply(patch) {
  let hasChanged = patch.is_whole || JSON.stringify(patch.networks) !== JSON.stringify(model.networks);
  [model.networks, model.port] = [patch.networks, patch.port];
  model.network = model.networks.find((network) => network.id === patch.network);
  for (const kind of /** @type {const} */ (["nodes", "links", "tunnels"])) {
    if (patch.is_whole) model[kind].clear();
    for (const [name, row] of Object.entries(patch[kind])) {
      if (row) model[kind].set(name, row);
      else model[kind].delete(name);
      hasChanged = true;
    }
  }
  return hasChanged;
}

/** @param {string} network @param {() => void} onChange @param {(isLive: boolean) => void} onConnection */
export function follow(network, onChange, onConnection) {
  /** @param {() => void} next @param {number} delay */
  const after = (next, delay) => {
    clearTimeout(timer);
    timer = setTimeout(next, delay);
  };
  const lose = () => {
    source?.close();
    onConnection(false);
    after(() => follow(network, onChange, onConnection), RETRY_MS);
  };
  source?.close();
  source = new EventSource(`api/events?${new URLSearchParams({ network })}`);
  source.onerror = lose;
  source.onmessage = (event) => {
    after(lose, SILENCE_MS);
    onConnection(true);
    if (apply(JSON.parse(event.data))) onChange();
  };
  after(lose, SILENCE_MS);
}
