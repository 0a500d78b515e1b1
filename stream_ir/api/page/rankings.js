// The four tables: the ranking, the biggest differences, and the most and least trusted raters.

import { get } from "./api.js";
import { byId, html, show } from "./dom.js";
import { count, fixed } from "./format.js";
import { bar, intervalPlot, link, scaleEnds, table } from "./parts.js";

const OBJECT_ROWS = 10;
const RATER_ROWS = 8;
const ORDERS = { score: { by: "score" }, low: { by: "low" }, worst: { by: "score", worst: true } };

export async function refreshRankings(scale) {
  const { order, votes } = byId("ranking-options").elements;
  const chosen = { order: order.value, votes: votes.value };
  const [ranking, gaps, trusted, doubted] = await Promise.all([
    get("v1/objects", { limit: OBJECT_ROWS, min_votes: chosen.votes, ...ORDERS[chosen.order] }),
    get("v1/objects", { limit: OBJECT_ROWS, by: "gap" }),
    get("v1/raters", { limit: RATER_ROWS }),
    get("v1/raters", { limit: RATER_ROWS, worst: true }),
  ]);
  if (order.value !== chosen.order || votes.value !== chosen.votes) return;

  const rank = ["#", "rank", (row) => count(row.rank)];
  const gap = ["Gap", "", (row) => scale.signed(row.score - row.mean)];
  const ranked = [rank, ...objectColumns(scale)];
  showRows("ranking", ranked, ranking.objects, "No object has that many votes.");
  showRows("gaps", objectColumns(scale, gap), gaps.objects, "Each score equals its mean.");

  const raters = raterColumns(scale, Math.max(...trusted.raters.map((row) => row.reputation)));
  showRows("trusted", raters, trusted.raters, "No raters yet.");
  showRows("doubted", raters, doubted.raters, "No raters yet.");
}

function showRows(id, columns, rows, ifNone) {
  const none = html("p", { class: "quiet none" }, ifNone);
  show(byId(id), rows.length ? table(columns, rows, (row) => row.object ?? row.rater) : none);
}

function objectColumns(scale, ...more) {
  return [
    ["Object", "id", (row) => link("object", row.object)],
    [scaleEnds(scale), "plot", (row) => intervalPlot(row, scale)],
    ["Score", "score", (row) => scale.text(row.score)],
    ["Mean", "", (row) => html("span", { class: "mean" }, scale.text(row.mean))],
    ...more,
    ["Votes", "optional", (row) => count(row.votes)],
  ];
}

function raterColumns(scale, highest) {
  return [
    ["Rater", "id", (row) => link("rater", row.rater)],
    ["", "plot optional", (row) => bar(row.reputation / highest)],
    ["Reputation", "", (row) => fixed(row.reputation, 2)],
    ["Noise", "", (row) => scale.text(row.noise)],
    ["Offset", "", (row) => scale.signed(row.offset)],
    ["Votes", "", (row) => count(row.votes)],
  ];
}
