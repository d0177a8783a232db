/** @file Thrust and distance against time, with a slider that moves the spacecraft along its path. */

import { Chart } from "../charts/chart.js";
import { legendOf, linesPainter } from "../charts/lines.js";
import { BLACK, BLUE, GREEN, key, PURPLE, SKY, VERMILION } from "../charts/looks.js";
import { linear, valueScale } from "../charts/scales.js";
import { slider } from "../page/controls.js";
import { el } from "../page/dom.js";
import { amount } from "../page/wording.js";

const COMPONENTS = [
  { colour: SKY, width: 1.2 },
  { colour: GREEN, width: 1.2, dashes: "6 3" },
  { colour: PURPLE, width: 1.2, dashes: "2 2" },
];
/** So that the two plots begin at the same pixel. */
const LEFT = 72;

/** @param {{is_physical: boolean}} profile Gives its units, and the factor from its accelerations to theirs. */
export const unitsOf = ({ is_physical }) =>
  is_physical
    ? { time: "days", length: "km", speed: "m/s", acceleration: "mm/s²", factor: 1000 }
    : { time: "TU", length: "LU", speed: "LU/TU", acceleration: "LU/TU²", factor: 1 };

/**
 * @param {any} profile Of `GET /studies/{id}/cases/{n}?profile=true`.
 * @param {string} surface What distances are measured from.
 * @param {(sample: number) => void} onSample
 */
export function histories(profile, surface, onSample) {
  const { time, control, magnitude, limit, distance, burns } = profile;
  const units = unitsOf(profile);
  const x = { title: `Time since departure (${units.time})`, scale: linear([time[0], time.at(-1)]) };
  const bands = burns.length > 1 ? burns.map(({ start, end }) => [start, end]) : [];
  const readings = time.map((each) => amount(each, units.time, 4));

  const line = (name, look, values, unit) => {
    const reading = (k) => unit && (() => ({ words: [readings[k], `${name}: ${amount(values[k], unit)}`] }));
    return { name, look, points: values.map((y, k) => ({ x: time[k], y, read: reading(k) })) };
  };
  const scaled = (values) => values.map((value) => value * units.factor);
  const thrust = [
    ...COMPONENTS.map((look, k) => line("xyz"[k], look, scaled(control.map((vector) => vector[k])))),
    line("Limit", { colour: BLACK, width: 1, dashes: "1 3" }, scaled(limit)),
    line("Magnitude", { colour: VERMILION }, scaled(magnitude), units.acceleration),
  ];
  // A limit far above the thrust would flatten it.
  const isLimitShown = Math.max(...magnitude) > 0.4 * Math.min(...limit);
  if (!isLimitShown) thrust.splice(3, 1);
  const panels = [
    {
      title: "Thrust acceleration",
      remarks: [!isLimitShown && `The limit is ${amount(Math.min(...scaled(limit)), units.acceleration, 3)}.`],
      legend: legendOf([...thrust.slice(3).reverse(), ...thrust.slice(0, 3)]),
      axis: `Thrust (${units.acceleration})`,
      series: thrust,
    },
    distance.some((each) => each !== null) && {
      title: `Distance from the ${surface}`,
      legend: [bands.length > 0 && key("Burn", "burn")],
      axis: `Distance (${units.length})`,
      series: [line("Distance", { colour: BLUE }, distance, units.length)],
    },
  ].filter(Boolean);

  const charts = panels.map(() => new Chart(({ column }) => goTo(column)));
  const clock = slider("time", "Spacecraft at", readings, 0, (sample) => show(sample));
  function goTo(sample) {
    clock.lastChild.value = String(sample);
    clock.lastChild.dispatchEvent(new Event("input"));
  }
  function show(sample) {
    panels.forEach(({ axis, series, ...words }, k) => {
      const y = {
        title: axis,
        scale: valueScale([0, ...series.flatMap(({ points }) => points.map(({ y }) => y))], false),
      };
      charts[k].show({ ...words, painter: linesPainter(x, y, series, { bands, rule: time[sample], left: LEFT }) });
    });
    onSample(sample);
  }
  show(0);
  return el("div", { class: "histories" }, clock, ...charts.map(({ element }) => element));
}
