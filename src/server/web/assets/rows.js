// A long list of which only the rows in view exist, and that works by keyboard.

import { html } from "./dom.js";

/** As in style.css. */
const ROW_HEIGHT = 24;

/** @template T */
export class Rows {
  /** @type {T[]} */
  items = [];
  /** The index of the row that the keys move from. */
  cursor = 0;

  /**
   * @param {HTMLElement} box The element that scrolls.
   * @param {(item: T) => HTMLElement} render
   * @param {(item: T, event: Event) => void} choose
   */
  constructor(box, render, choose) {
    this.box = box;
    this.render = render;
    this.choose = choose;
    this.body = html("div", { role: "presentation" });
    box.append(this.body);

    box.onscroll = () => this.show();
    box.onkeydown = (event) => this.onKey(event);
    // Not on click: a row may be drawn anew between the press and the release.
    this.body.onpointerup = (event) => this.onRelease(event);
    new ResizeObserver(() => this.show()).observe(box);
  }

  /** @param {PointerEvent} event */
  onRelease(event) {
    const depth = event.clientY - this.body.getBoundingClientRect().top;
    this.cursor = Math.floor(depth / ROW_HEIGHT);
    const item = this.items[this.cursor];
    if (item) this.choose(item, event);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const page = Math.floor(this.box.clientHeight / ROW_HEIGHT);
    /** @type {Record<string, number>} */
    const steps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
      Enter: 0,
      " ": 0,
    };
    const step = steps[event.key];
    if (step === undefined || !this.items.length) return;
    event.preventDefault();
    const last = this.items.length - 1;
    this.moveTo(Math.max(0, Math.min(last, this.cursor + step)));
    this.choose(this.items[this.cursor], event);
  }

  /**
   * Scrolls no further than it takes to bring the row into view.
   * @param {number} index
   */
  moveTo(index) {
    this.cursor = index;
    const withRowAtTop = index * ROW_HEIGHT;
    const withRowAtBottom = withRowAtTop + ROW_HEIGHT - this.box.clientHeight;
    this.box.scrollTop = Math.max(withRowAtBottom, Math.min(this.box.scrollTop, withRowAtTop));
    this.show();
  }

  /** @param {number} index */
  rowAt(index) {
    const row = this.render(this.items[index]);
    row.id = `${this.box.id}-${index}`;
    row.role = "row";
    // ARIA counts from 1, and the heading is a row too.
    row.ariaRowIndex = String(index + 2);
    row.style.top = `${index * ROW_HEIGHT}px`;
    row.classList.toggle("cursor", index === this.cursor);
    return row;
  }

  /** @param {T[]} items */
  show(items = this.items) {
    this.items = items;
    this.body.style.height = `${items.length * ROW_HEIGHT}px`;
    this.box.parentElement?.setAttribute("aria-rowcount", String(items.length + 1));

    const first = Math.floor(this.box.scrollTop / ROW_HEIGHT);
    const inView = Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 1;
    const end = Math.min(first + inView, items.length);
    const rows = [];
    for (let index = first; index < end; index++) {
      rows.push(this.rowAt(index));
    }
    this.body.replaceChildren(...rows);
    this.box.setAttribute("aria-activedescendant", `${this.box.id}-${this.cursor}`);
  }
}
