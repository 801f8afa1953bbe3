// Names and figures, as people read them.

/** @import { LinkRow, Slot } from "./feed.js" */

/**
 * GNPy's files name every node after its type.
 * @param {string} name
 */
export function shortName(name) {
  return name.replace(/^roadm[ _](?=.)/i, "");
}

/** @param {LinkRow} link */
export function linkName({ id, from, to }) {
  const isNamedAfterEnds = id === `${from} -> ${to}`;
  return isNamedAfterEnds ? `${shortName(from)} → ${shortName(to)}` : id;
}

/**
 * Empty if there is no value.
 * @param {number | null | undefined} value
 */
export function fixed(value, digits = 1, unit = "") {
  return value == null ? "" : value.toFixed(digits) + unit;
}

/**
 * The first carrier's n and m, and how many carriers there are.
 * @param {Slot[]} slots
 */
export function slotText(slots) {
  if (!slots.length) return "";
  const first = `${slots[0].n}/${slots[0].m}`;
  return slots.length > 1 ? `${first} ×${slots.length}` : first;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  const ending = count === 1 ? "" : "s";
  return `${count.toLocaleString("en")} ${noun}${ending}`;
}
