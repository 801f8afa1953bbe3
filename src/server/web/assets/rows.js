// A long list of which only the rows in view exist, and that works by keyboard.

import { html } from "./dom.js";

const HEIGHT = 24;

/** @template T */
export class Rows {
  /** @type {T[]} */
  items = [];
  cursor = 0;

  /** @param {HTMLElement} box @param {(item: T) => HTMLElement} render @param {(item: T, event: Event) => void} choose */
  constructor(box, render, choose) {
    this.box = box;
    this.render = render;
    this.body = box.appendChild(html("div", { role: "presentation" }));
    box.onscroll = () => this.show();
    // Not on click: a row may be drawn anew between the press and the release.
    this.body.onpointerup = (event) => {
      this.cursor = Math.floor((event.clientY - this.body.getBoundingClientRect().top) / HEIGHT);
      if (this.items[this.cursor]) choose(this.items[this.cursor], event);
    };
    box.onkeydown = (event) => {
      const page = Math.floor(box.clientHeight / HEIGHT);
      const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity, Enter: 0, " ": 0 }[event.key];
      if (step === undefined || !this.items.length) return;
      event.preventDefault();
      this.moveTo(Math.max(0, Math.min(this.items.length - 1, this.cursor + step)));
      choose(this.items[this.cursor], event);
    };
    new ResizeObserver(() => this.show()).observe(box);
  }

  /** @param {number} index */
  moveTo(index) {
    this.cursor = index;
    this.box.scrollTop = Math.max((index + 1) * HEIGHT - this.box.clientHeight, Math.min(this.box.scrollTop, index * HEIGHT));
    this.show();
  }

  /** @param {T[]} items */
  show(items = this.items) {
    this.items = items;
    this.body.style.height = `${items.length * HEIGHT}px`;
    this.box.parentElement?.setAttribute("aria-rowcount", String(items.length + 1));
    const first = Math.floor(this.box.scrollTop / HEIGHT);
    const rows = items.slice(first, first + Math.ceil(this.box.clientHeight / HEIGHT) + 1).map((item, offset) => {
      const [row, index] = [this.render(item), first + offset];
      Object.assign(row, { id: `${this.box.id}-${index}`, role: "row", ariaRowIndex: index + 2 });
      row.style.top = `${index * HEIGHT}px`;
      row.classList.toggle("cursor", index === this.cursor);
      return row;
    });
    this.body.replaceChildren(...rows);
    this.box.setAttribute("aria-activedescendant", `${this.box.id}-${this.cursor}`);
  }
}
