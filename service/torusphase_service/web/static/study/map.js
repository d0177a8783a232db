/** @file One variable over two dimensions, as a heat map. */

import { cellsPainter, legendOf } from "../charts/cells.js";
import { Chart } from "../charts/chart.js";
import { cellScale, valueScale } from "../charts/scales.js";
import { axisTitle, inSentence } from "../page/wording.js";
import { caveat } from "./curves.js";
import { Cut, pick, pickLog } from "./cut.js";

const MOST_ALONG_A_SIDE = 400;

/** @type {import("./study.js").ViewMaker} */
export function mapView(context) {
  const { contents } = context;
  const [value, valueControl] = pick(context, "value", "Show", contents.variables, contents.firstVariable);
  const dimensions = contents.axesFor(value);
  const longest = (some) => contents.swept.filter((each) => some.includes(each)).sort((a, b) => b.size - a.size)[0];
  const [x, xControl] = pick(context, "x", "Across", dimensions, longest(dimensions));
  const others = dimensions.filter((each) => each !== x);
  const [y, yControl] = pick(context, "y", "Up", others, longest(others));
  const [isLog, logControl] = pickLog(context);
  const [cut, chart] = [new Cut(context, [x, y], [value]), new Chart()];

  async function refresh() {
    const slice = await cut.fetch({ most: MOST_ALONG_A_SIDE });
    const [{ labels, outcomes }, values] = [slice, slice.values[value.name]];
    const cells = { columns: labels[0].length, rows: labels[1].length, values, outcomes, read: (k) => slice.read(k) };
    const drawn = values.filter((_, cell) => outcomes[cell] === "converged");
    chart.show({
      title: `${value.title} over ${inSentence(x)} and ${inSentence(y)}`,
      remarks: [...slice.remarks, caveat(value, cut)],
      legend: legendOf(cells),
      painter: cellsPainter(
        { title: axisTitle(x), scale: cellScale(labels[0]) },
        { title: axisTitle(y), scale: cellScale(labels[1]) },
        { title: axisTitle(value), scale: valueScale(drawn, isLog, 0) },
        cells,
      ),
    });
  }
  return { controls: [valueControl, xControl, yControl, cut.controls(), logControl], body: chart.element, refresh };
}
