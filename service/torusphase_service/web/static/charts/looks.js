/**
 * @file Colours and markers. The colours are those of Okabe and Ito, which people with any common colour blindness can
 * tell apart, and a marker or a dash repeats whatever a colour says. A method looks as it does in `torusphase plot`.
 */

import { el, svg } from "../page/dom.js";

/** @typedef {{colour: string, marker?: string, dashes?: string, width?: number}} Look A marker is a path about 0, 0. */

export const [BLUE, SKY, ORANGE, VERMILION] = ["#0072b2", "#56b4e9", "#e69f00", "#d55e00"];
export const [GREEN, PURPLE, BLACK, GREY] = ["#009e73", "#cc79a7", "#1b2430", "#7f7f7f"];

export const MARKERS = {
  circle: "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
  square: "m-3.5-3.5h7v7h-7z",
  up: "m0-5 4.5 8h-9z",
  down: "m0 5 4.5-8h-9z",
  diamond: "m0-5 5 5-5 5-5-5z",
  plus: "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
  left: "m-5 0 8-4.5v9z",
  right: "m5 0-8-4.5v9z",
  cross: "m-3.5-3.5 7 7m0-7-7 7",
  dot: "m-1.5 0a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0-3 0z",
};

const METHODS = new Map([
  ["min-deviation", { colour: BLUE, marker: MARKERS.circle }],
  ["min-fuel", { colour: VERMILION, marker: MARKERS.down, dashes: "6 3" }],
  ["tracking", { colour: GREEN, marker: MARKERS.diamond, dashes: "16 3" }],
  ["min-energy", { colour: ORANGE, marker: MARKERS.up, dashes: "8 3 2 3" }],
  ["patches", { colour: PURPLE, marker: MARKERS.plus, dashes: "2 3" }],
  ["max-coast", { colour: SKY, marker: MARKERS.square, dashes: "11 3" }],
  ["torus-energy", { colour: BLACK, marker: MARKERS.left }],
  ["torus-throttle", { colour: GREY, marker: MARKERS.right, dashes: "6 3" }],
]);
const LOOKS = [...METHODS.values()];

/** From light to dark in green and blue alone, so that no colour of it can be taken for a failure's vermilion. */
const RAMP = [
  [222, 242, 196],
  [134, 207, 188],
  [52, 166, 194],
  [34, 104, 173],
  [32, 50, 138],
  [10, 22, 68],
];

/**
 * @param {number} share From 0 to 1.
 * @returns {number[]} Red, green and blue.
 */
export function shade(share) {
  const place = Math.max(0, Math.min(1, share)) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[below].map((low, k) => Math.round(low + (place - below) * (RAMP[below + 1][k] - low)));
}

/**
 * @param {(string | number)[]} labels Of the lines of one chart. Numbers get steps along one scale of colour.
 * @returns {Look[]}
 */
export const looksOf = (labels) =>
  labels.map((label, k) => {
    const look = METHODS.get(String(label)) ?? LOOKS[k % LOOKS.length];
    if (typeof label === "string" || labels.length < 4) return look;
    return { marker: look.marker, colour: `rgb(${shade(0.25 + (0.75 * k) / (labels.length - 1))})` };
  });

/**
 * An entry of a legend.
 * @param {string} words
 * @param {Look | string} look Or the class of a patch.
 * @param {boolean} hasLine
 */
export function key(words, look, hasLine = true) {
  if (typeof look === "string") return el("li", {}, el("span", { class: `patch ${look}` }), words);
  const { colour, marker, dashes, width = 2 } = look;
  const sample = [
    hasLine && svg("path", { d: "M0 7h34", "stroke-width": width, "stroke-dasharray": dashes }),
    marker && svg("path", { d: `M${hasLine ? 17 : 7} 7${marker}`, fill: colour, "stroke-width": 1.5 }),
  ];
  return el(
    "li",
    {},
    svg("svg", { width: hasLine ? 34 : 14, height: 14, stroke: colour, role: "none" }, sample),
    words,
  );
}
