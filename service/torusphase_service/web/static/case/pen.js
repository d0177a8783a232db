/** @file Lines, discs, markers and words on a canvas, in the page's own pixels. */

import { BLACK } from "../charts/looks.js";

/** @typedef {number[]} Pixel From the left, and from the top. */
/** @typedef {import("../charts/looks.js").Look} Look */

export class Pen {
  #context;

  /** @param {HTMLCanvasElement} canvas It is cleared, and given as many pixels as the screen has for it. */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.#context = canvas.getContext("2d");
    this.#context.scale(devicePixelRatio, devicePixelRatio);
    this.#set({ lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    this.#set({ font: `12px ${getComputedStyle(canvas).fontFamily}` });
  }

  #set(settings) {
    return Object.assign(this.#context, settings);
  }

  #trace(pixels) {
    this.#context.beginPath();
    for (const [x, y] of pixels) this.#context.lineTo(x, y);
  }

  /**
   * @param {Look} look
   * @param {...Pixel} pixels
   */
  line({ colour, width = 1, dashes = "" }, ...pixels) {
    const context = this.#set({ strokeStyle: colour, lineWidth: width, lineCap: dashes ? "butt" : "round" });
    context.setLineDash(dashes ? dashes.split(" ").map(Number) : []);
    this.#trace(pixels);
    context.stroke();
    context.setLineDash([]);
  }

  /**
   * @param {string} colour
   * @param {Pixel[][]} shapes Each is filled on its own, so that translucent ones add up.
   */
  patches(colour, shapes) {
    const context = this.#set({ fillStyle: colour });
    for (const corners of shapes) {
      this.#trace(corners);
      context.fill();
    }
  }

  /**
   * @param {Pixel} middle
   * @param {number} radius
   * @param {string} fill
   * @param {string} edge
   */
  disc([x, y], radius, fill, edge = fill) {
    const context = this.#set({ fillStyle: fill, strokeStyle: edge, lineWidth: 2 });
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.stroke();
    context.fill();
  }

  /**
   * @param {Pixel} middle
   * @param {Look} look
   */
  marker([x, y], { colour, marker }) {
    const context = this.#set({ fillStyle: colour, strokeStyle: "white", lineWidth: 2.5 });
    const shape = new Path2D(`M${x} ${y}${marker}`);
    context.stroke(shape);
    context.fill(shape);
  }

  /**
   * @param {Pixel} middle Words that an edge would cut are moved inwards.
   * @param {string} words
   * @param {string} colour
   */
  write([x, y], words, colour = BLACK) {
    const context = this.#set({ fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
    const half = context.measureText(words).width / 2 + 4;
    if (x < -half || x > this.width + half) return;
    const inside = Math.max(half, Math.min(this.width - half, x));
    context.strokeText(words, inside, y);
    context.fillText(words, inside, y);
  }
}

/**
 * @param {Pixel} pixel
 * @param {number[]} direction
 * @param {number} length
 * @returns {Pixel}
 */
export const moved = ([x, y], [right, down], length = 1) => [x + length * right, y + length * down];
