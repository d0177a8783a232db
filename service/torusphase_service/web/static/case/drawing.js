/** @file Drawing a torus, its bodies and a transfer on a canvas. The torus is translucent, and hides nothing. */

import { BLACK, BLUE, GREEN, GREY, MARKERS, VERMILION } from "../charts/looks.js";
import { extent, roundStep } from "../charts/scales.js";
import { count, figure } from "../page/wording.js";

/**
 * @typedef {object} Scene Positions are in the rotating frame, in LU.
 * @property {number[][][]} mesh
 * @property {{name: string, x: number, radius: number}[]} bodies
 * @property {number | null} length_km
 * @property {number[][]} path Of the transfer. Empty if there is none.
 * @property {number[]} burn For each of its samples, the number of the burn, or 0 on a coast.
 * @property {number[][]} thrust For each, as a fraction of the largest.
 * @property {{abort: number, positions: number[][]}[]} recoveries
 * @property {number | null} sample Where the spacecraft is.
 */

export const LOOKS = {
  orbit: { colour: "#9db1c7", width: 1.5 },
  coast: { colour: BLUE, width: 1.8 },
  thrust: { colour: VERMILION, width: 3.5 },
  recovery: { colour: GREEN, width: 2.2, dashes: "5 3" },
  departure: { colour: BLACK, marker: MARKERS.circle },
  arrival: { colour: BLACK, marker: MARKERS.square },
  abort: { colour: GREEN, marker: MARKERS.diamond },
};
const WHISKER = { pixels: 22, every: 5 };
/** A body within so many radii of the torus's middle is brought into view. Of any other, the direction is shown. */
const NEAR = 2.6;

const minus = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];

function ballAbout(points) {
  const middle = [0, 1, 2].map((k) => extent(points.map((point) => point[k])).reduce((low, high) => (low + high) / 2));
  return { middle, radius: extent(points.map((point) => Math.hypot(...minus(point, middle))))[1] };
}

/**
 * @param {Scene} scene
 * @returns {{middle: number[], radius: number}} The ball that holds what is to be seen, whichever way it is turned.
 */
export function boundsOf({ mesh, path, bodies }) {
  const points = [...mesh.flat(), ...path];
  const { middle, radius } = ballAbout(points);
  const near = bodies.filter(({ x }) => Math.hypot(...minus([x, 0, 0], middle)) < NEAR * radius);
  return ballAbout([...points, ...near.flatMap(({ x, radius }) => [-radius, radius].map((side) => [x + side, 0, 0]))]);
}

export class Drawing {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {{width: number, height: number}} size
   * @param {import("./camera.js").Camera} camera
   * @param {{middle: number[], radius: number}} bounds
   */
  constructor(pen, { width, height }, camera, { middle, radius }) {
    this.pen = pen;
    this.width = width;
    this.height = height;
    this.middle = middle;
    this.turn = camera.turn;
    this.scale = (camera.zoom * (Math.min(width, height) / 2 - 8)) / radius;
    Object.assign(pen, { lineJoin: "round", font: `12px ${getComputedStyle(pen.canvas).fontFamily}` });
  }

  /** @param {number[]} position Gives its pixel. */
  at(position) {
    const [right, down] = this.turn(minus(position, this.middle));
    return [this.width / 2 + this.scale * right, this.height / 2 + this.scale * down];
  }

  /** @param {Scene} scene */
  draw(scene) {
    this.#torus(scene.mesh.map((ring) => ring.map((position) => this.at(position))));
    scene.bodies.forEach((body, k) => this.#body(body, k === 1, scene.length_km));
    const pixels = scene.path.map((position) => this.at(position));
    if (pixels.length) this.#transfer(pixels, scene);
    for (const { abort, positions } of scene.recoveries) {
      const path = positions.map((position) => this.at(position));
      this.#stroke([path], LOOKS.recovery);
      this.#mark(path[0], LOOKS.abort, String(abort));
    }
    if (scene.sample !== null) this.#disc(pixels[scene.sample], 8, "transparent", BLACK);
    this.#compass();
    this.#ruler(scene.length_km);
  }

  #stroke(lines, { colour, width = 1, dashes = "" }) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: dashes ? "butt" : "round" });
    pen.setLineDash(dashes.split(" ").filter(Boolean).map(Number));
    // Apart, because one path of many translucent lines is far slower to draw.
    for (const line of lines) {
      pen.beginPath();
      for (const [x, y] of line) pen.lineTo(x, y);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  #write(text, x, y, colour = BLACK, align = "center") {
    const { pen } = this;
    const half = align === "center" ? pen.measureText(text).width / 2 + 4 : 0;
    x = Math.max(half, Math.min(this.width - half, x));
    Object.assign(pen, {
      textAlign: align,
      textBaseline: "middle",
      fillStyle: colour,
      strokeStyle: "white",
      lineWidth: 3,
    });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  #disc(pixel, radius, fill, edge) {
    const [x, y] = pixel;
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 2 });
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.stroke();
    this.pen.fill();
  }

  #mark(pixel, { colour, marker }, words = "") {
    const [x, y] = pixel;
    const shape = new Path2D(`M${x} ${y}${marker}`);
    Object.assign(this.pen, { fillStyle: colour, strokeStyle: "white", lineWidth: 2.5 });
    this.pen.stroke(shape);
    this.pen.fill(shape);
    if (x > 0 && x < this.width) this.#write(words, x + 9, y - 9, "#00694d");
  }

  /** Where the surface is seen through more than once, or edge on, it comes out darker. */
  #torus(rings) {
    const closed = (line) => [...line, line[0]];
    const lengthwise = rings[0].map((_, k) => closed(rings.map((ring) => ring[k])));
    if (lengthwise.length === 1) return this.#stroke(lengthwise, LOOKS.orbit);
    const { pen } = this;
    pen.fillStyle = "#6f93b821";
    rings.forEach((ring, along) => {
      const next = rings[(along + 1) % rings.length];
      ring.forEach((corner, around) => {
        const beside = (around + 1) % ring.length;
        pen.beginPath();
        for (const [x, y] of [corner, ring[beside], next[beside], next[around]]) pen.lineTo(x, y);
        pen.fill();
      });
    });
    const wires = [...lengthwise.filter((_, k) => k % 3 === 0), ...rings.filter((_, k) => k % 4 === 0).map(closed)];
    this.#stroke(wires, { colour: "#5b7ea340", width: 0.8 });
  }

  #body({ name, x, radius }, isSmaller, lengthKm) {
    const [[right, down], size] = [this.at([x, 0, 0]), Math.max(radius * this.scale, 2.5)];
    const [across, up] = [right - this.width / 2, down - this.height / 2];
    const beyond = Math.max(Math.abs(across) / (this.width / 2 - 12), Math.abs(up) / (this.height / 2 - 46));
    if (right > -size && right < this.width + size && down > -size && down < this.height + size) {
      this.#disc([right, down], size, "#8d939c", "#5c626b");
      this.#write(name, right, down + size + 10);
    } else if (isSmaller) {
      const [tipX, tipY, angle] = [
        this.width / 2 + across / beyond,
        this.height / 2 + up / beyond,
        Math.atan2(up, across),
      ];
      const back = (length, swing) => [
        tipX - length * Math.cos(angle + swing),
        tipY - length * Math.sin(angle + swing),
      ];
      this.#stroke(
        [
          [back(9, 0.5), [tipX, tipY], back(9, -0.5)],
          [back(26, 0), [tipX, tipY]],
        ],
        { colour: GREY, width: 1.5 },
      );
      const distance = Math.hypot(...minus([x, 0, 0], this.middle)) * (lengthKm ?? 1);
      this.#write(
        `${name}, ${lengthText(Number(distance.toPrecision(2)), lengthKm)}`,
        tipX,
        tipY + (up > 0 ? -30 : 30),
      );
    }
  }

  #transfer(pixels, { burn, thrust }) {
    const arcs = [];
    pixels.forEach((pixel, k) =>
      k && burn[k] === burn[k - 1]
        ? arcs.at(-1).line.push(pixel)
        : arcs.push({ k, line: [pixels[k - 1] ?? pixel, pixel] }),
    );
    const [burns, coasts] = [true, false].map((kind) =>
      arcs.filter(({ k }) => burn[k] > 0 === kind).map(({ line }) => line),
    );
    const whisker = (k) => {
      const [[x, y], [right, down]] = [pixels[k], this.turn(thrust[k])];
      return [pixels[k], [x + WHISKER.pixels * right, y + WHISKER.pixels * down]];
    };
    const bristling = [...pixels.keys()].filter((k) => burn[k] && (k % WHISKER.every === 0 || !burn[k - 1]));
    this.#stroke(bristling.map(whisker), { colour: `${VERMILION}99` });
    this.#stroke(coasts, LOOKS.coast);
    this.#stroke(burns, LOOKS.thrust);
    // A burn of minutes would be less than a pixel long.
    for (const [start] of burns) this.#disc(start, 2, VERMILION, VERMILION);
    this.#mark(pixels[0], LOOKS.departure);
    this.#mark(pixels.at(-1), LOOKS.arrival);
  }

  #compass() {
    const [x, y] = [42, this.height - 40];
    ["x", "y", "z"].forEach((name, axis) => {
      const [right, down] = this.turn([0, 1, 2].map((k) => Number(k === axis)));
      const length = Math.hypot(right, down);
      if (length < 0.1) return;
      this.#stroke(
        [
          [
            [x, y],
            [x + 24 * right, y + 24 * down],
          ],
        ],
        { colour: GREY, width: 1.5 },
      );
      this.#write(name, x + (24 + 8 / length) * right, y + (24 + 8 / length) * down);
    });
  }

  #ruler(lengthKm) {
    const perPixel = (lengthKm ?? 1) / this.scale;
    const length = roundStep(50 * perPixel);
    const [right, y] = [this.width - 14, this.height - 12];
    const left = right - length / perPixel;
    this.#stroke(
      [
        [
          [left, y - 4],
          [left, y],
          [right, y],
          [right, y - 4],
        ],
      ],
      { colour: BLACK },
    );
    this.#write(lengthText(length, lengthKm), (left + right) / 2, y - 12);
  }
}

const lengthText = (length, lengthKm) => (lengthKm ? `${count(length)} km` : `${figure(length)} LU`);
