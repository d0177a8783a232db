/** @file Lines and points. A case with no result breaks its line, and is marked in a strip beneath the plot. */

import { svg } from "../page/dom.js";
import { axes } from "./axes.js";
import { BLACK, GREY, key, MARKERS } from "./looks.js";

/**
 * @typedef {object} Point
 * @property {any} x
 * @property {number | null} y
 * @property {import("../page/statuses.js").Outcome} [outcome]
 * @property {boolean} [isHollow]
 * @property {() => import("./chart.js").Reading} [read] Without this it cannot be pointed at.
 *
 * @typedef {{name: string, look: import("./looks.js").Look, points: Point[], isScatter?: boolean}} Series
 */

const MOST_MARKERS = 60;
const STRIP = 13; // Pixels for each line that has cases to mark.
const REACH = 50;
const SIGNS = { failed: MARKERS.cross, unsolved: MARKERS.dot };

const isMarked = (point) => point.outcome in SIGNS;
const isDrawn = (point) => point !== undefined && point.y !== null && !isMarked(point);

/** @param {Series[]} series Gives the entries of their legend. */
export function legendOf(series) {
  const has = (outcome) => series.some(({ points }) => points.some((point) => point.outcome === outcome));
  const named = series.filter(({ name, points }) => name && points.some((point) => isDrawn(point) || isMarked(point)));
  return [
    ...named.map(({ name, look, isScatter }) => key(name, look, !isScatter)),
    has("failed") && key("Failed (in the grey strip)", { colour: BLACK, marker: SIGNS.failed }, false),
    has("unsolved") && key("Not solved (in the grey strip)", { colour: GREY, marker: SIGNS.unsolved }, false),
  ];
}

/**
 * @param {import("./axes.js").Axis} x
 * @param {import("./axes.js").Axis} y
 * @param {Series[]} series
 * @param {{bands?: number[][], rule?: number, left?: number}} extras Spans of x to shade, an x to rule, the least margin.
 * @returns {import("./chart.js").Painter}
 */
export function linesPainter(x, y, series, { bands = [], rule, left } = {}) {
  const marked = series.filter(({ points }) => points.some(isMarked));
  const isReadable = (point) => point.read && (isDrawn(point) || isMarked(point));
  const readable = series.filter(({ points }) => points.some(isReadable));
  const rows = readable.map(({ points }) => points.filter(isReadable));

  return (width, height) => {
    const { box, px, py, grid, nodes } = axes(x, y, width, height, { left, below: marked.length * STRIP });
    const place = (line, point) => [
      px(point.x),
      isMarked(point) ? box.bottom + (marked.indexOf(line) + 0.5) * STRIP : py(point.y),
    ];

    function drawn(line) {
      const { look, points, isScatter } = line;
      const at = (point) => place(line, point).map((each) => each.toFixed(1));
      const marks = (some, marker) => some.map((point) => `M${at(point)}${marker}`).join("");
      const isAlone = (k) => !isDrawn(points[k - 1]) && !isDrawn(points[k + 1]);
      const isDense = points.length > MOST_MARKERS && !isScatter;
      const dotted = points.filter((point, k) => look.marker && isDrawn(point) && (!isDense || isAlone(k)));
      const path = points.map((point, k) =>
        isDrawn(point) ? `${isDrawn(points[k - 1]) ? "L" : "M"}${at(point)}` : "",
      );
      const [solid, hollow] = [false, true].map((kind) => dotted.filter(({ isHollow = false }) => isHollow === kind));
      const [failed, unsolved] = Object.keys(SIGNS).map((kind) => points.filter(({ outcome }) => outcome === kind));
      return svg(
        "g",
        { class: "series", stroke: look.colour },
        !isScatter &&
          svg("path", { d: path.join(""), "stroke-width": look.width ?? 2, "stroke-dasharray": look.dashes }),
        svg("path", { d: marks(hollow, look.marker), fill: "white" }),
        svg("path", { d: marks(solid, look.marker), fill: look.colour }),
        svg("path", { d: marks(unsolved, SIGNS.unsolved), fill: GREY, stroke: "none" }),
        svg("path", { d: marks(failed, SIGNS.failed) }),
      );
    }

    function spotAt(pointerX, pointerY) {
      let [best, least] = [null, rule === undefined ? REACH : Infinity];
      rows.forEach((points, row) =>
        points.forEach((point, column) => {
          const [pointX, pointY] = place(readable[row], point);
          const distance = Math.hypot(pointX - pointerX, rule === undefined ? pointY - pointerY : 0);
          if (distance < least) [best, least] = [{ row, column }, distance];
        }),
      );
      return best;
    }

    const within = (index, items) => Math.max(0, Math.min(index, items.length - 1));
    const shading = bands.map(([from, to]) => `M${px(from)} ${box.top}H${px(to)}V${box.bottom}H${px(from)}z`);
    const middle = { class: "title", x: box.left + box.width / 2, y: box.top + box.height / 2 };
    return {
      nodes: [
        svg("path", { class: "band", d: shading.join("") }),
        svg("rect", { class: "strip", x: box.left, y: box.bottom, width: box.width, height: marked.length * STRIP }),
        grid,
        nodes,
        series.map(drawn),
        rule !== undefined && svg("path", { class: "rule", d: `M${px(rule)} ${box.top}V${box.bottom}` }),
        !series.some(({ points }) => points.some(isDrawn)) && svg("text", middle, "No case here has a value."),
      ],
      spotAt,
      nearest({ row, column }) {
        row = within(row, rows);
        return rows.length ? { row, column: within(column, rows[row]) } : null;
      },
      read({ row, column }) {
        const [pointX, pointY] = place(readable[row], rows[row][column]);
        return { ...rows[row][column].read(), x: pointX, y: pointY, width: 14, height: 14 };
      },
    };
  };
}
