// Building the page. Text only ever becomes text nodes, so no name can turn into markup.

/** @typedef {Node | string | null | undefined | false} Child */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @template {Element} T @param {T} element @param {Record<string, unknown>} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
  return element;
}

/** @param {string} tag @param {Record<string, unknown>} attributes @param {Child[]} children */
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Record<string, unknown>} attributes @param {Child[]} children */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} name */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** @param {number | null | undefined} value */
export const fixed = (value, digits = 1, unit = "") => (value == null ? "" : value.toFixed(digits) + unit);

/** @param {{n: number, m: number}[]} slots */
export const slotText = (slots) =>
  slots.length ? `${slots[0].n}/${slots[0].m}${slots.length > 1 ? ` ×${slots.length}` : ""}` : "";

/** Sizes a canvas to its box and clears it. @param {HTMLCanvasElement} canvas */
export function pen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** @param {MouseEvent} event @param {string} [text] */
export function tip(event, text) {
  const box = byId("tip");
  [box.hidden, box.textContent] = [!text, text ?? ""];
  box.style.left = `${Math.min(event.clientX + 12, innerWidth - box.offsetWidth - 4)}px`;
  box.style.top = `${event.clientY + 14}px`;
}

/** @param {string} route @param {RequestInit} [options] @returns {Promise<any>} */
export async function ask(route, options) {
  // A page that was opened with credentials in its address may not fetch relative to that.
  const response = await fetch(new URL(route, location.origin + location.pathname), options);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
