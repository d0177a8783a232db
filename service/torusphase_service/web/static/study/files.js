/** @file A study's spec, and the ways to take its results away. */

import { el } from "../page/dom.js";
import { downloadButton, saveSpec } from "../service/downloads.js";
import { call } from "../service/requests.js";

/** @type {import("./study.js").ViewMaker} */
export function filesView({ id, signal }) {
  const spec = el("pre", { class: "spec" });
  const results = (words, format) => downloadButton(words, `studies/${id}/results`, () => ({ format }));
  const save = el(
    "button",
    { type: "button", class: "download", onclick: () => saveSpec(spec.textContent, id) },
    "Spec",
  );
  const store = new URL(`studies/${id}/zarr`, document.baseURI);
  const header = 'storage_options={"headers": {"Authorization": f"Bearer {token}"}}';
  const downloads = [
    el("h2", {}, "Downloads"),
    el("p", {}, "A row for each case. The table can give a selection of them, and each case its trajectory."),
    el("div", { class: "buttons" }, results("CSV", "csv"), results("NetCDF", "netcdf"), save),
    el("h2", {}, "In Python"),
    el("p", {}, "Once the study has stopped, xarray opens its store from here:"),
    el("pre", {}, `import xarray\n\nxarray.open_zarr(\n    "${store}"\n)`),
    el("p", { class: "quiet" }, "If the service has a token, add ", el("code", {}, header), "."),
  ];
  async function refresh() {
    spec.textContent ||= (await call(`studies/${id}/spec`, { signal })).text;
  }
  const parts = [el("section", {}, downloads), el("section", {}, el("h2", {}, "Spec"), spec)];
  return { body: el("div", { class: "files" }, parts), refresh };
}
