// The demo's button, and the record of what a campaign does to its target.

import { find, get, post } from "./api.js";
import { chart } from "./chart.js";
import { byId, html, show } from "./dom.js";
import { counted, sentence } from "./format.js";
import { figure, link } from "./parts.js";

// Well past a campaign's end. Then the chart stands still, so that it can be read.
const RECORDED_SECONDS = 40;

let target = null;
let points = [];
let presses = 0;

export function watchCampaign(onStart) {
  byId("campaign-start").addEventListener("click", async () => {
    try {
      const started = await post("demo/campaign");
      presses += 1;
      follow(started.target, `Target of ${counted(started.accounts, "copycat")}: `);
      onStart();
    } catch (error) {
      show(byId("campaign-news"), html("span", { class: "problem" }, sentence(error.message)));
    }
  });
}

export async function refreshCampaign(scale) {
  const pressesBefore = presses;
  const demo = await get("demo");
  byId("campaign").hidden = !demo;
  const row = demo?.target && (await find("objects", demo.target));
  // An answer from before the latest press is about the campaign before it.
  if (!row || presses !== pressesBefore) return;
  if (row.object !== target) follow(row.object, "Target of the latest campaign: ");

  const at = performance.now();
  const seconds = (at - (points[0]?.at ?? at)) / 1000;
  if (seconds <= RECORDED_SECONDS || points.length < 2) points.push({ ...row, at, seconds });
  show(byId("campaign-moves"), move("Score", "score", scale), move("Plain mean", "mean", scale));
  show(byId("chart"), chart(points, scale, byId("chart").clientWidth));
}

function follow(id, news) {
  if (id !== target) points = [];
  target = id;
  show(byId("campaign-news"), news, link("object", id));
}

function move(label, field, scale) {
  const [before, now] = [points[0][field], points.at(-1)[field]];
  const change = html("small", {}, `${scale.signed(now - before)} from ${scale.text(before)}`);
  return figure(label, [scale.text(now), " ", change], field);
}
