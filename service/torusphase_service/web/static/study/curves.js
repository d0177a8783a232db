/** @file One variable along one dimension, with a line for each label of another. */

import { Chart } from "../charts/chart.js";
import { legendOf, linesPainter } from "../charts/lines.js";
import { sweepScale, valueScale } from "../charts/scales.js";
import { axisTitle, inSentence } from "../page/wording.js";
import { Cut, pick, pickLog } from "./cut.js";

const MOST_LINES = 12;
const MOST_POINTS = 1200;

/**
 * The dimension that tells the lines apart, and the control for it.
 * @param {import("./study.js").Context} context
 * @param {import("./contents.js").Dimension[]} dimensions
 */
export function pickLines(context, dimensions) {
  const few = dimensions.filter(({ size }) => size <= MOST_LINES);
  const usual = few.find(({ name }) => name === "method") ?? few[0] ?? null;
  return pick(context, "lines", "A line for each", [null, ...few], usual);
}

/**
 * What a caption has to say of the methods, for a chart of this variable.
 * @param {import("./contents.js").Variable} variable
 * @param {Cut} cut
 */
export function caveat({ name }, { along, context: { contents } }) {
  if (!along.includes(contents.method)) return "";
  if (name === "cost") return "Each method's cost is its own objective, so they do not compare.";
  const references = contents.method.labels.filter((method) => !contents.flyable.includes(method));
  const needsFlight = /^(delta_v|max_distance|torus_error|coast_time|burns|propellant|recovery_time)/.test(name);
  return needsFlight && references.length ? `There is none for ${references.join(" or ")}, which cannot be flown.` : "";
}

/** @type {import("./study.js").ViewMaker} */
export function curvesView(context) {
  const { contents } = context;
  const [value, valueControl] = pick(context, "value", "Show", contents.variables, contents.firstVariable);
  const dimensions = contents.axesFor(value);
  const longest = contents.swept.toSorted((a, b) => a.size - b.size).at(-1);
  const [x, xControl] = pick(context, "x", "Against", dimensions, longest);
  const [lines, linesControl] = pickLines(
    context,
    dimensions.filter((each) => each !== x),
  );
  const [isLog, logControl] = pickLog(context);
  const [cut, chart] = [new Cut(context, [x, lines], [value]), new Chart()];

  async function refresh() {
    const slice = await cut.fetch({ most: MOST_POINTS, extremes: true });
    const [[labels], values] = [slice.labels, slice.values[value.name]];
    const series = slice.series((cell, place) => ({ x: labels[place], y: values[cell] }));
    const drawn = values.filter((_, cell) => slice.outcomes[cell] === "converged");
    chart.show({
      title: `${value.title} against ${inSentence(x)}`,
      remarks: [...slice.remarks, caveat(value, cut)],
      legend: legendOf(series),
      painter: linesPainter(
        { title: axisTitle(x), scale: sweepScale(labels) },
        { title: axisTitle(value), scale: valueScale(drawn, isLog) },
        series,
      ),
    });
  }
  return { controls: [valueControl, xControl, linesControl, cut.controls(), logControl], body: chart.element, refresh };
}
