/** @file Delta-v against a measure of straying from the torus, with the transfers that no other beats in both. */

import { Chart } from "../charts/chart.js";
import { legendOf, linesPainter } from "../charts/lines.js";
import { GREY, looksOf } from "../charts/looks.js";
import { valueScale } from "../charts/scales.js";
import { axisTitle, counted, inSentence } from "../page/wording.js";
import { caveat } from "./curves.js";
import { Cut, pick, pickLog } from "./cut.js";

const MOST_POINTS = 500;

/** @type {import("./study.js").ViewMaker} */
export function frontierView(context) {
  const { contents } = context;
  const fuel = contents.best("delta_v");
  const measures = [contents.best("torus_error"), contents.best("max_distance")];
  const [error, errorControl] = pick(context, "value", "Delta-v against", measures);
  // Transfers compete if they solve one problem, so the usual choice is a dimension that only tunes a method.
  const usual = contents.tuning[0] ?? (contents.flyable.length > 1 ? null : contents.swept[0]);
  const [over, overControl] = pick(context, "over", "Also compare along", [null, ...contents.swept], usual);
  const [isLog, logControl] = pickLog(context, true);
  const [cut, chart] = [new Cut(context, [over, contents.method], [fuel, error]), new Chart()];

  async function refresh() {
    const slice = await cut.fetch({ most: MOST_POINTS, frontier: true });
    const [methods, xs, ys] = [slice.labels.at(-1), slice.values[fuel.name], slice.values[error.name]];
    const best = new Set(slice.frontier);
    const known = [...xs.keys()].filter((cell) => xs[cell] !== null && ys[cell] !== null);
    const point = (cell) => ({ x: xs[cell], y: ys[cell], isHollow: !best.has(cell), read: () => slice.read(cell) });
    /** @type {import("../charts/lines.js").Series[]} */
    const series = looksOf(methods).map((look, k) => {
      const points = known.filter((cell) => cell % methods.length === k).map(point);
      return { name: methods[k], look, points, isScatter: true };
    });
    const line = [...best].map((cell) => ({ x: xs[cell], y: ys[cell] }));
    if (line.length > 1) series.unshift({ name: "Frontier", look: { colour: GREY, width: 1 }, points: line });
    const [failed, unsolved] = ["failed", "unsolved"].map((kind) => slice.outcomes.filter((o) => o === kind).length);
    chart.show({
      title: `Delta-v against ${inSentence(error)}`,
      remarks: [
        ...slice.remarks,
        known.length > best.size && "A hollow point is beaten in both by another.",
        over &&
          !contents.tuning.includes(over) &&
          `The points differ in ${inSentence(over)}, and so solve different problems.`,
        failed && `Left out: ${counted(failed, "failed case")}.`,
        unsolved && `Not solved: ${counted(unsolved, "case")}.`,
        caveat(fuel, cut),
      ],
      legend: legendOf(series),
      painter: linesPainter(
        { title: axisTitle(fuel), scale: valueScale(xs, false) },
        { title: axisTitle(error), scale: valueScale(ys, isLog) },
        series,
      ),
    });
  }
  return { controls: [errorControl, overControl, cut.controls(), logControl], body: chart.element, refresh };
}
