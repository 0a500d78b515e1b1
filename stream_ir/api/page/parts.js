// The pieces that the panels and the detail sheet are made of.

import { html, svg } from "./dom.js";
import { exact } from "./format.js";

/** `kind` is "object" or "rater". The `bdi` keeps a right-to-left id from reordering its line. */
export function link(kind, id, text = id) {
  const href = `#${new URLSearchParams({ [kind]: id })}`;
  return html("a", { href, title: id }, html("bdi", {}, text));
}

export function figure(label, value, kind = "") {
  return html("div", {}, html("dt", {}, label), html("dd", { class: kind }, value));
}

export const notice = (...content) => html("p", { class: "notice" }, content);
export const quiet = (...content) => html("p", { class: "quiet" }, content);

/** A column is [heading, class, function from a row to its cell]. `keyOf` names a row. */
export function table(columns, rows, keyOf, ...lastRows) {
  const headings = columns.map(([text, kind]) => html("th", { scope: "col", class: kind }, text));
  const cells = (row) => columns.map(([, kind, cell]) => html("td", { class: kind }, cell(row)));
  const body = rows.map((row) => html("tr", { "data-key": keyOf(row) }, cells(row)));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, headings)),
    html("tbody", {}, body, lastRows),
  );
}

export function scaleEnds(scale) {
  const ends = [scale.low, scale.high].map((end) => html("span", {}, exact(end)));
  return html("span", { class: "ends" }, ends);
}

/** An object's score, interval and plain mean, on the whole scale. */
export function intervalPlot(row, scale) {
  const label = `95% interval ${scale.text(row.low)} to ${scale.text(row.high)}`;
  const across = (kind, x1, x2) => svg("line", { class: kind, x1, x2, y1: 8, y2: 8 });
  return svg(
    "svg",
    { width: "100%", height: 16, role: "img" },
    svg("title", {}, label),
    across("rule", 0, "100%"),
    across("interval", scale.place(row.low), scale.place(row.high)),
    svg("circle", { class: "score", cx: scale.place(row.score), cy: 8, r: 3.5 }),
    svg("circle", { class: "mean", cx: scale.place(row.mean), cy: 8, r: 4.5 }),
  );
}

export function bar(share) {
  return svg(
    "svg",
    { width: "100%", height: 6, "aria-hidden": true },
    svg("rect", { class: "bar", width: `${(100 * share || 0).toFixed(1)}%`, height: 6, rx: 3 }),
  );
}
