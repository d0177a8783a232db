/** @file The time that it takes to get back to the torus, against the time of the abort. */

import { Chart } from "../charts/chart.js";
import { legendOf, linesPainter } from "../charts/lines.js";
import { sweepScale, valueScale } from "../charts/scales.js";
import { axisTitle } from "../page/wording.js";
import { caveat, pickLines } from "./curves.js";
import { Cut, pickLog } from "./cut.js";

/** @type {import("./study.js").ViewMaker} */
export function recoveryView(context) {
  const { contents } = context;
  const [recovery, abort] = [contents.best("recovery_time"), contents.best("abort_time")];
  const [lines, linesControl] = pickLines(context, contents.varying);
  const [isLog, logControl] = pickLog(context);
  const [cut, chart] = [new Cut(context, [contents.abort, lines], [abort, recovery]), new Chart()];

  async function refresh() {
    const slice = await cut.fetch({});
    const [[numbers], times, values] = [slice.labels, slice.values[abort.name], slice.values[recovery.name]];
    // An abort from a state that the spec gives has no time. Nor has one whose case is still to be solved.
    const hasTimes = times.some((time) => time !== null);
    const series = slice.series((cell, place) => ({ x: hasTimes ? times[cell] : numbers[place], y: values[cell] }));
    for (const line of series) line.points = line.points.filter(({ x }) => x !== null).sort((a, b) => a.x - b.x);
    const x = hasTimes
      ? { title: axisTitle(abort), scale: valueScale([0, ...times], false) }
      : { title: "Abort, in the order of the spec", scale: sweepScale(numbers) };
    const isKnown = values.some((value) => value !== null);
    const y = { title: axisTitle(recovery), scale: valueScale(isKnown && !isLog ? [0, ...values] : values, isLog) };
    const isLate = values.some((_, cell) => slice.statusOf(cell) === "outside_transfer");
    const isPartial = hasTimes && slice.outcomes.includes("unsolved");
    chart.show({
      title: "Time back to the torus after an abort",
      remarks: [
        ...slice.remarks,
        caveat(recovery, cut),
        isPartial && "Cases that are not solved are left out.",
        isLate && "An abort that comes after the arrival is left out.",
      ],
      legend: legendOf(series),
      painter: linesPainter(x, y, series),
    });
  }
  return { controls: [linesControl, cut.controls(), logControl], body: chart.element, refresh };
}
