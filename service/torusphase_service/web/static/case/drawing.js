/** @file Drawing a torus, its bodies and a transfer on a canvas. The torus is translucent, and hides nothing. */

import { BLACK, BLUE, GREEN, MARKERS, VERMILION } from "../charts/looks.js";
import { extent } from "../charts/scales.js";
import { drawCompass, drawRuler, drawSignpost } from "./guides.js";
import { moved } from "./pen.js";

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
const [SURFACE, WIRE] = ["#6f93b821", { colour: "#5b7ea340", width: 0.8 }];
const WHISKER = { colour: `${VERMILION}99`, pixels: 22, every: 5 };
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

/**
 * @param {import("./pen.js").Pen} pen
 * @param {Scene} scene
 * @param {import("./camera.js").Camera} camera
 * @param {{middle: number[], radius: number}} bounds
 */
export function drawScene(pen, scene, { turn, view }, { middle, radius }) {
  const scale = (view.zoom * (Math.min(pen.width, pen.height) / 2 - 8)) / radius;
  const origin = moved([pen.width / 2, pen.height / 2], [view.right, view.down], scale * radius);
  const at = (position) => moved(origin, turn(minus(position, middle)), scale);

  const rings = scene.mesh.map((ring) => ring.map(at));
  drawTorus(pen, rings);
  for (const body of scene.bodies) {
    const [[x, y], size] = [at([body.x, 0, 0]), Math.max(body.radius * scale, 2.5)];
    if (x > -size && x < pen.width + size && y > -size && y < pen.height + size) {
      pen.disc([x, y], size, "#8d939c", "#5c626b");
      pen.write([x, y + size + 10], body.name);
    } else if (body === scene.bodies.at(-1)) {
      drawSignpost(pen, [x, y], body.name);
    }
  }
  const path = scene.path.map(at);
  if (path.length) drawTransfer(pen, path, scene.burn, scene.thrust.map(turn));
  for (const { abort, positions } of scene.recoveries) {
    const start = at(positions[0]);
    pen.line(LOOKS.recovery, ...positions.map(at));
    pen.marker(start, LOOKS.abort);
    pen.write(moved(start, [9, -9]), String(abort), "#00694d");
  }
  if (scene.sample !== null) pen.disc(path[scene.sample], 8, "transparent", BLACK);
  drawCompass(pen, turn);
  drawRuler(pen, scale, scene.length_km);
}

/** Where the surface is seen through more than once, it comes out darker. */
function drawTorus(pen, rings) {
  const lengthwise = rings[0].map((_, k) => rings.map((ring) => ring[k]));
  const loop = (look, pixels) => pen.line(look, ...pixels, pixels[0]);
  if (lengthwise.length === 1) return loop(LOOKS.orbit, lengthwise[0]);
  const facets = rings.flatMap((ring, along) => {
    const last = rings.at(along - 1);
    return ring.map((corner, around) => [corner, ring.at(around - 1), last.at(around - 1), last[around]]);
  });
  pen.patches(SURFACE, facets);
  const wires = [...lengthwise.filter((_, k) => k % 3 === 0), ...rings.filter((_, k) => k % 4 === 0)];
  for (const wire of wires) loop(WIRE, wire);
}

function drawTransfer(pen, path, burn, thrust) {
  const starts = [...path.keys()].filter((k) => burn[k] !== burn[k - 1]);
  const arcs = starts.map((start, k) => ({ isBurn: burn[start] > 0, pixels: path.slice(start, starts[k + 1]) }));
  path.forEach((pixel, k) => {
    if (burn[k] && (k % WHISKER.every === 0 || !burn[k - 1]))
      pen.line(WHISKER, pixel, moved(pixel, thrust[k], WHISKER.pixels));
  });
  for (const { pixels } of arcs.filter(({ isBurn }) => !isBurn)) pen.line(LOOKS.coast, ...pixels);
  for (const { pixels } of arcs.filter(({ isBurn }) => isBurn)) {
    pen.line(LOOKS.thrust, ...pixels);
    pen.disc(pixels[0], 2, VERMILION); // A burn of minutes would be less than a pixel long.
  }
  pen.marker(path[0], LOOKS.departure);
  pen.marker(path.at(-1), LOOKS.arrival);
}
