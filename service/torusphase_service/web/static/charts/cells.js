/** @file A heat map. Each cell is one pixel of a canvas, which the browser stretches, so that 100,000 cost little. */

import { el, svg } from "../page/dom.js";
import { figure } from "../page/wording.js";
import { axes, fullTitle } from "./axes.js";
import { key, shade } from "./looks.js";

/**
 * @typedef {object} Cells They are numbered along y first.
 * @property {number} columns
 * @property {number} rows
 * @property {(number | null)[]} values
 * @property {import("../page/statuses.js").Outcome[]} outcomes
 * @property {(cell: number) => import("./chart.js").Reading} read
 */

const [FAILED, EMPTY] = [
  [213, 94, 0],
  [166, 166, 166],
];
const SMALLEST_CROSSED = 7; // Pixels.
const SMALLEST_WRITTEN = { width: 64, height: 24 };
const BAR = { height: 12, room: 62, steps: 64 };

const isEmpty = ({ values, outcomes }, cell) =>
  outcomes[cell] === "skipped" || (outcomes[cell] === "converged" && values[cell] === null);

/** @param {Cells} cells Gives the entries of their legend. */
export const legendOf = (cells) => [
  cells.outcomes.includes("failed") && key("Failed", "failed"),
  cells.outcomes.includes("unsolved") && key("Not solved", "unsolved"),
  cells.outcomes.some((_, cell) => isEmpty(cells, cell)) && key("Has no such value", "empty"),
];

/** A cell that is not solved stays clear, and the hatching behind the canvas shows. */
function canvasOf(cells, scale) {
  const { columns, rows, values, outcomes } = cells;
  const shades = Array.from({ length: 256 }, (_, k) => shade(k / 255));
  const image = new ImageData(columns, rows);
  outcomes.forEach((outcome, cell) => {
    if (outcome === "unsolved") return;
    const step = () => Math.max(0, Math.min(255, Math.round(255 * scale.at(values[cell]))));
    const start = 4 * ((rows - 1 - (cell % rows)) * columns + Math.floor(cell / rows));
    image.data.set(outcome === "failed" ? FAILED : isEmpty(cells, cell) ? EMPTY : shades[step()], start);
    image.data[start + 3] = 255;
  });
  const canvas = el("canvas", { class: "cells", width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function colourBar(colour, box) {
  const width = Math.min(box.width - 16, 420);
  const [left, top, step] = [box.left + (box.width - width) / 2, 20, width / BAR.steps];
  const ticks = colour.scale.ticks(Math.floor(width / 65));
  const patch = (_, k) => {
    const fill = `rgb(${shade((k + 0.5) / BAR.steps)})`;
    return svg("rect", { x: left + k * step, y: top, width: step + 1, height: BAR.height, fill });
  };
  const tick = ({ at, text }) => [
    svg("path", { class: "axis", d: `M${left + at * width} ${top + BAR.height}v4` }),
    svg("text", { x: left + at * width, y: top + BAR.height + 17, "text-anchor": "middle" }, text),
  ];
  const title = svg("text", { class: "title", x: left + width / 2, y: 13 }, fullTitle(colour));
  return ticks.length ? [title, Array.from({ length: BAR.steps }, patch), ticks.map(tick)] : [];
}

/**
 * @param {import("./axes.js").Axis} x
 * @param {import("./axes.js").Axis} y
 * @param {import("./axes.js").Axis} colour
 * @param {Cells} cells
 * @returns {import("./chart.js").Painter}
 */
export function cellsPainter(x, y, colour, cells) {
  const { columns, rows, outcomes } = cells;
  const canvas = canvasOf(cells, colour.scale);
  return (width, height) => {
    const { box, nodes } = axes(x, y, width, height, { top: BAR.room });
    for (const side of ["left", "top", "width", "height"]) canvas.style[side] = `${box[side]}px`;
    const [wide, tall] = [box.width / columns, box.height / rows];
    const middle = (row, column) => ({ x: box.left + (column + 0.5) * wide, y: box.bottom - (row + 0.5) * tall });

    const arm = Math.min(7, 0.3 * wide, 0.3 * tall);
    const cross = (outcome, cell) => {
      const at = middle(cell % rows, Math.floor(cell / rows));
      const [left, right, top, bottom] = [at.x - arm, at.x + arm, at.y - arm, at.y + arm];
      return outcome === "failed" ? `M${left} ${top} ${right} ${bottom}M${left} ${bottom} ${right} ${top}` : "";
    };
    const crosses = Math.min(wide, tall) >= SMALLEST_CROSSED ? outcomes.map(cross).join("") : "";
    const written = (value, cell) => {
      if (outcomes[cell] !== "converged" || value === null) return null;
      const at = middle(cell % rows, Math.floor(cell / rows));
      return svg(
        "text",
        { class: colour.scale.at(value) > 0.5 ? "value light" : "value", x: at.x, y: at.y + 4 },
        figure(value, 3),
      );
    };
    const numbers = wide >= SMALLEST_WRITTEN.width && tall >= SMALLEST_WRITTEN.height && cells.values.map(written);
    const within = (index, size) => Math.max(0, Math.min(index, size - 1));
    return {
      beneath: canvas,
      nodes: [nodes, colourBar(colour, box), svg("path", { class: "crosses", d: crosses }), numbers],
      spotAt(pointerX, pointerY) {
        const [row, column] = [Math.floor((box.bottom - pointerY) / tall), Math.floor((pointerX - box.left) / wide)];
        return row === within(row, rows) && column === within(column, columns) ? { row, column } : null;
      },
      nearest: ({ row, column }) => ({ row: within(row, rows), column: within(column, columns) }),
      read: ({ row, column }) => ({
        ...cells.read(column * rows + row),
        ...middle(row, column),
        width: Math.max(wide, 8),
        height: Math.max(tall, 8),
      }),
    };
  };
}
