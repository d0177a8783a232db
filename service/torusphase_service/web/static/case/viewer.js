/** @file A case in three dimensions, to be turned. The address keeps the direction of view. */

import { key } from "../charts/looks.js";
import { el, refill } from "../page/dom.js";
import { Camera, PLANES, USUAL } from "./camera.js";
import { boundsOf, drawScene, LOOKS } from "./drawing.js";
import { handleGestures } from "./gestures.js";
import { Pen } from "./pen.js";

const SETTLING_SECONDS = 0.15;

export class Viewer {
  #canvas = el("canvas", { id: "space", role: "application", "aria-roledescription": "3-D view", tabindex: 0 });
  #legend = el("ul", { class: "legend", "aria-label": "Legend" });
  #frame = 0;
  #bounds;
  #camera;
  /** @type {import("./drawing.js").Scene} */ #scene;

  /**
   * @param {any} torus The answer of `GET /studies/{id}/cases/{n}/torus`, with a mesh.
   * @param {import("../study/study.js").Context} context
   */
  constructor(torus, { query, remember }) {
    const camera = (this.#camera = new Camera(query));
    this.#scene = { ...torus, path: [], burn: [], thrust: [], recoveries: [], sample: null };
    this.surface = torus.mesh[0].length > 1 ? "torus" : "orbit";
    let settling = 0;
    const moved =
      (change) =>
      (...amounts) => {
        change(...amounts);
        this.#draw();
        clearTimeout(settling);
        settling = setTimeout(() => remember(camera.changes), 1000 * SETTLING_SECONDS);
      };
    const button = (words, label, change) =>
      el("button", { type: "button", "aria-label": label, onclick: moved(change) }, words);
    const buttons = [
      Object.entries(PLANES).map(([plane, direction]) => button(plane, `${plane} plane`, () => camera.set(direction))),
      button("+", "Zoom in", () => camera.move({ factor: 1.4 })),
      button("−", "Zoom out", () => camera.move({ factor: 1 / 1.4 })),
      button("Reset", "Reset the view", () => camera.set(USUAL)),
    ];
    handleGestures(
      this.#canvas,
      moved((gesture) => camera.move(gesture)),
    );
    this.#canvas.ariaDescription = "The arrow keys turn it, or with Shift slide it. Plus and minus zoom.";
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);

    const words = [
      torus.is_pulsating ? "Rotating, pulsating frame, drawn at the bodies' mean distance." : "Rotating frame.",
      torus.is_section && "The torus has three angles, and is cut at the phase of departure.",
      "Drag to turn it; slide it with Shift or two fingers.",
    ];
    const picture = el("div", { class: "space" }, this.#canvas, el("div", { class: "buttons" }, buttons));
    const caption = el("figcaption", { class: "quiet" }, words.filter(Boolean).join(" "));
    this.element = el("figure", { class: "viewer" }, picture, this.#legend, caption);
    this.add({});
  }

  /** @param {Partial<import("./drawing.js").Scene>} parts */
  add(parts) {
    const { path, burn, recoveries } = Object.assign(this.#scene, parts);
    const { surface } = this;
    this.#bounds = boundsOf(this.#scene);
    this.#canvas.ariaLabel = path.length ? `The trajectory on its ${surface}` : `The ${surface}`;
    refill(this.#legend, [
      surface === "torus" ? key("Torus", "torus") : key("Orbit", LOOKS.orbit),
      burn.some(Boolean) && key("Thrust and direction", LOOKS.thrust),
      burn.includes(0) && key("Coast", LOOKS.coast),
      path.length > 0 && [
        key("Departure", LOOKS.departure, false),
        key("Arrival", LOOKS.arrival, false),
        key("Spacecraft", "craft"),
      ],
      recoveries.length > 0 && key("Abort and recovery", { ...LOOKS.recovery, ...LOOKS.abort }),
    ]);
    this.#draw();
  }

  /** @param {number} sample Put the spacecraft there. */
  goTo(sample) {
    this.#scene.sample = sample;
    this.#draw();
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => {
      if (this.#canvas.clientWidth) drawScene(new Pen(this.#canvas), this.#scene, this.#camera, this.#bounds);
    });
  }
}
