// Keep the page up to date: ask the server, show the answers, rest, and ask again.

import { RequestError, get, hasToken, keepToken } from "./api.js";
import { refreshCampaign, watchCampaign } from "./campaign.js";
import { refreshDetail, showDetailStale, watchDetail } from "./detail.js";
import { byId, show } from "./dom.js";
import { Scale } from "./format.js";
import { refreshRankings } from "./rankings.js";
import { showFresh, showLocked, showStale, showStatus } from "./status.js";

const REST_MS = 800;

const tokenForm = byId("token");
let scale = null;
let wake = () => {};

async function refresh() {
  const status = await get("v1/status");
  scale = new Scale(status.scale);
  await Promise.all([refreshRankings(scale), refreshCampaign(scale), refreshDetail(scale)]);
  showStatus(status, scale);
  showFresh(status);
}

function report(error) {
  if (!(error instanceof RequestError)) reportError(error);
  if (error.status === 401) return askForToken();
  showStale(error.message);
  showDetailStale(error.message);
}

function askForToken() {
  showLocked();
  byId("detail").close();
  show(byId("token-problem"), hasToken() && "The server refused that token.");
  tokenForm.hidden = false;
  tokenForm.elements.token.select();
}

/** For what the user has just asked: the status can take a second, and this need not wait. */
function atOnce(refreshPart) {
  return () => scale && refreshPart(scale).catch(report);
}

watchDetail(atOnce(refreshDetail));
watchCampaign(atOnce(refreshCampaign));
byId("ranking-options").addEventListener("change", atOnce(refreshRankings));
document.addEventListener("visibilitychange", () => wake());
tokenForm.addEventListener("submit", (event) => {
  event.preventDefault();
  keepToken(tokenForm.elements.token.value.trim());
  tokenForm.hidden = true;
  wake();
});

for (;;) {
  if (!document.hidden && tokenForm.hidden) await refresh().catch(report);
  await new Promise((resolve) => {
    wake = resolve;
    setTimeout(resolve, REST_MS);
  });
}
