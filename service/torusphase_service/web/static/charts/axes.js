/** @file The two axes of a chart, with as many ticks as there is room for. */

import { svg } from "../page/dom.js";

/** @typedef {{title: string, scale: import("./scales.js").Scale}} Axis */

const LETTER = 7.2; // The width of a digit, in pixels.

/** @param {{text: string}[]} ticks */
export const widthOf = (ticks) => LETTER * Math.max(1, ...ticks.map(({ text }) => text.length));

/** @param {Axis} axis */
export const fullTitle = ({ title, scale }) => (scale.remark ? `${title}, ${scale.remark}` : title);

/**
 * @param {Axis} x
 * @param {Axis} y
 * @param {number} width
 * @param {number} height
 * @param {{top?: number, right?: number, below?: number, left?: number}} room To leave free. `below` is above the ticks.
 */
export function axes(x, y, width, height, { top = 8, right = 14, below = 0, left = 0 } = {}) {
  const yTicks = y.scale.ticks(Math.floor((height - top) / 45));
  left = Math.max(left, widthOf(yTicks) + 30);
  const across = width - left - right;
  let xTicks = x.scale.ticks(Math.floor(across / 50));
  xTicks = x.scale.ticks(Math.min(12, Math.floor(across / (widthOf(xTicks) + 16))));
  // Words cannot be left out, so they lean.
  const leans = xTicks.some((tick, k) => k && (tick.at - xTicks[k - 1].at) * across < widthOf(xTicks) + 2);
  const bottom = height - below - (leans ? 40 + 0.6 * widthOf(xTicks) : 42);
  const box = { left, top, right: left + across, bottom, width: across, height: bottom - top };
  const foot = bottom + below;

  const xTick = ({ at, text }) => {
    const place = left + at * across;
    const middle = Math.min(place, width - widthOf([{ text }]) / 2);
    const lie = { "text-anchor": leans ? "end" : "middle", transform: leans && `rotate(-35 ${middle} ${foot + 12})` };
    const mark = svg("path", { class: "axis", d: `M${place} ${foot}v4` });
    return [mark, svg("text", { x: middle, y: foot + 17, ...lie }, text)];
  };
  const yTick = ({ at, text }) => {
    const place = bottom - at * box.height;
    const mark = svg("path", { class: "axis", d: `M${left} ${place}h-4` });
    return [mark, svg("text", { x: left - 7, y: place + 4, "text-anchor": "end" }, text)];
  };
  const grid = [
    ...xTicks.map(({ at }) => `M${left + at * across} ${top}V${bottom}`),
    ...yTicks.map(({ at }) => `M${left} ${bottom - at * box.height}h${across}`),
  ];
  const upright = `translate(12 ${top + box.height / 2})rotate(-90)`;
  return {
    box,
    /** @param {any} value */
    px: (value) => left + x.scale.at(value) * across,
    /** @param {any} value */
    py: (value) => bottom - y.scale.at(value) * box.height,
    grid: svg("path", { class: "grid", d: grid.join("") }),
    nodes: [
      svg("path", { class: "axis", d: `M${left} ${top}V${foot}h${across}` }),
      xTicks.map(xTick),
      yTicks.map(yTick),
      svg("text", { class: "title", x: left + across / 2, y: height - 6 }, fullTitle(x)),
      svg("text", { class: "title", transform: upright }, fullTitle(y)),
    ],
  };
}
