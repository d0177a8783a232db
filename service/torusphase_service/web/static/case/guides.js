/** @file What tells the viewer how a scene lies: its axes, its scale, and the way to a body that is out of view. */

import { BLACK, GREY } from "../charts/looks.js";
import { roundStep } from "../charts/scales.js";
import { count, figure } from "../page/wording.js";
import { moved } from "./pen.js";

/** @typedef {import("./pen.js").Pen} Pen */

const ARROW = { colour: GREY, width: 1.5 };

/**
 * @param {number} length In LU.
 * @param {number | null} lengthKm
 */
function lengthText(length, lengthKm) {
  const rounded = Number((length * (lengthKm ?? 1)).toPrecision(2));
  return lengthKm ? `${count(rounded)} km` : `${figure(rounded)} LU`;
}

/**
 * @param {Pen} pen
 * @param {(vector: number[]) => number[]} turn
 */
export function drawCompass(pen, turn) {
  const origin = [42, pen.height - 40];
  for (const [name, axis] of Object.entries({ x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] })) {
    const direction = turn(axis);
    const length = Math.hypot(direction[0], direction[1]);
    if (length < 0.1) continue;
    pen.line(ARROW, origin, moved(origin, direction, 24));
    pen.write(moved(origin, direction, 24 + 8 / length), name);
  }
}

/**
 * @param {Pen} pen
 * @param {number} scale Pixels to one LU.
 * @param {number | null} lengthKm
 */
export function drawRuler(pen, scale, lengthKm) {
  const unit = lengthKm ?? 1;
  const length = roundStep((50 * unit) / scale) / unit;
  const [right, y] = [pen.width - 14, pen.height - 12];
  const left = right - length * scale;
  pen.line({ colour: BLACK }, [left, y - 4], [left, y], [right, y], [right, y - 4]);
  pen.write([(left + right) / 2, y - 12], lengthText(length, lengthKm));
}

/**
 * An arrow near the edge, clear of the buttons and the other guides.
 * @param {Pen} pen
 * @param {import("./pen.js").Pixel} target
 * @param {string} words
 */
export function drawSignpost(pen, [x, y], words) {
  const middle = [pen.width / 2, pen.height / 2];
  const [right, down] = [x - middle[0], y - middle[1]];
  const beyond = Math.max(Math.abs(right) / (middle[0] - 72), Math.abs(down) / (middle[1] - 46));
  const [tip, angle] = [moved(middle, [right, down], 1 / beyond), Math.atan2(down, right)];
  const back = (length, swing) => moved(tip, [Math.cos(angle + swing), Math.sin(angle + swing)], -length);
  pen.line(ARROW, back(9, 0.5), tip, back(9, -0.5));
  pen.line(ARROW, back(26, 0), tip);
  pen.write(moved(back(13, 0), [0, 24]), words);
}
