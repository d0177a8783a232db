/** @file What every chart shares: it fits its place, and a pointer or the arrow keys read its points and open them. */

import { el, refill, svg } from "../page/dom.js";

/**
 * @typedef {{row: number, column: number}} Spot A point of a line, or a cell.
 * @typedef {{words: string[], link?: string}} Reading
 *
 * @typedef {object} Painting
 * @property {any[]} nodes Of SVG.
 * @property {HTMLElement} [beneath]
 * @property {(x: number, y: number) => Spot | null} spotAt
 * @property {(spot: Spot) => Spot | null} nearest The spot itself if it exists, or else the closest that does.
 * @property {(spot: Spot) => Reading & {x: number, y: number, width: number, height: number}} read With its middle.
 *
 * @typedef {(width: number, height: number) => Painting} Painter
 */

const STEPS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowDown: [0, -1],
  ArrowUp: [0, 1],
  Home: [-Infinity, 0],
  End: [Infinity, 0],
};

export class Chart {
  #picture = el("div", { "aria-hidden": "true" });
  #cursor = el("div", { class: "cursor", hidden: true });
  #tip = el("div", { class: "tip", role: "status" });
  #caption = el("figcaption");
  #legend = el("ul", { class: "legend", "aria-label": "Legend" });
  #plot = el("div", { class: "plot", role: "application", "aria-roledescription": "chart", tabindex: 0 });
  /** @type {Painter} */ #painter;
  /** @type {Painting} */ #painting;
  /** @type {Spot | null} */ #spot = null;
  #onSpot;

  /** @param {(spot: Spot) => void} onSpot Told of each spot that the user points at. */
  constructor(onSpot = () => {}) {
    const plot = this.#plot;
    this.#onSpot = onSpot;
    this.element = el("figure", { class: "chart" }, this.#caption, plot, this.#legend);
    plot.append(this.#picture, this.#cursor, this.#tip);
    plot.ariaDescription = "The arrow keys move between points, and Enter opens a point's case.";
    const under = ({ clientX, clientY }) => {
      const { left, top } = plot.getBoundingClientRect();
      return this.#painting?.spotAt(clientX - left, clientY - top) ?? null;
    };
    plot.addEventListener("pointermove", (event) => this.#choose(under(event)));
    plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.#choose(null));
    plot.addEventListener("click", (event) => this.#choose(under(event), true));
    plot.addEventListener("blur", () => this.#choose(null));
    plot.addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#paint()).observe(plot);
  }

  /**
   * @param {object} content
   * @param {string} content.title
   * @param {string[]} [content.remarks] What is held, and what is left out.
   * @param {Node[]} [content.legend]
   * @param {Painter} content.painter
   */
  show({ title, remarks = [], legend = [], painter }) {
    this.#painter = painter;
    this.#plot.ariaLabel = title;
    refill(this.#caption, el("b", {}, title), " ", el("span", { class: "quiet" }, remarks.filter(Boolean).join(" ")));
    refill(this.#legend, legend);
    this.#paint();
  }

  #paint() {
    const { clientWidth: width, clientHeight: height } = this.#plot;
    if (!width || !this.#painter) return;
    const { beneath, nodes, nearest } = (this.#painting = this.#painter(width, height));
    refill(this.#picture, beneath, svg("svg", { width, height }, nodes));
    this.#point(this.#spot && nearest(this.#spot));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.key === "Enter" || event.key === "Escape")
      return this.#choose(event.key === "Enter" ? this.#spot : null, true);
    if (!(event.key in STEPS) || event.altKey || event.metaKey || !this.#painting) return;
    event.preventDefault();
    const [across, up] = STEPS[event.key].map((step) => step * (event.shiftKey ? 10 : 1));
    const { row, column } = this.#spot ?? { row: -up, column: Number.isFinite(across) ? -across : 0 };
    this.#choose(this.#painting.nearest({ row: row + up, column: column + across }) ?? this.#spot);
  }

  #choose(spot, opens = false) {
    const link = this.#point(spot);
    if (spot) this.#onSpot(spot);
    if (opens && link) location.hash = link;
  }

  /** @returns {string | undefined} Where the spot leads. */
  #point(spot) {
    this.#spot = spot;
    this.#cursor.hidden = !spot;
    const { words = [], link, x, y, width, height } = spot ? this.#painting.read(spot) : /** @type {any} */ ({});
    this.#plot.classList.toggle("leads", Boolean(link));
    if (this.#tip.textContent !== words.join("\n")) this.#tip.textContent = words.join("\n");
    if (!spot) return undefined;
    const inPixels = (box) => Object.fromEntries(Object.entries(box).map(([side, size]) => [side, `${size}px`]));
    Object.assign(this.#cursor.style, inPixels({ left: x - width / 2, top: y - height / 2, width, height }));
    const { offsetWidth: wide, offsetHeight: tall } = this.#tip;
    const left = Math.max(0, x + 14 + wide <= this.#plot.clientWidth ? x + 14 : x - 14 - wide);
    Object.assign(this.#tip.style, inPixels({ left, top: y - 14 - tall >= 0 ? y - 14 - tall : y + 14 }));
    return link;
  }
}
