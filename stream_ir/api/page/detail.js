// The sheet for one id. The address holds what it shows: #object=ID, #rater=ID or #find=ID.

import { RequestError, find, get } from "./api.js";
import { byId, html, show } from "./dom.js";
import { objectSummary, raterView, whyThisScore } from "./explanation.js";
import { sentence } from "./format.js";
import { link, notice, quiet } from "./parts.js";

const LABELS = { object: "Object", rater: "Rater", find: "Search" };

const sheet = byId("detail");

function asked() {
  const [[kind, id] = []] = new URLSearchParams(location.hash.slice(1));
  return id && Object.hasOwn(LABELS, kind) ? { kind, id } : {};
}

export function watchDetail(onChange) {
  const search = byId("search");
  search.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = new URLSearchParams({ find: search.elements.wanted.value });
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || sheet.open || event.target.matches("input")) return;
    event.preventDefault();
    search.elements.wanted.select();
  });
  addEventListener("hashchange", () => {
    const { kind, id } = asked();
    if (!id) return sheet.close();
    present(kind, id, quiet("Loading…"));
    onChange();
  });
  // The sheet fills the dialog, so only a click on the backdrop has the dialog as its target.
  sheet.addEventListener("click", (event) => event.target === sheet && sheet.close());
  sheet.addEventListener("close", () => {
    if (!sheet.open) history.replaceState(null, "", location.pathname + location.search);
  });
}

/** Shows its own failures, as the sheet hides the page's notice. */
export async function refreshDetail(scale) {
  const { kind, id } = asked();
  if (!id) return;
  const [address, wasOpen] = [location.hash, sheet.open];
  const stillWanted = () => location.hash === address && sheet.open === wasOpen;
  try {
    const [found, content] = await describe(kind, id, scale);
    if (stillWanted()) present(found, id, content);
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if (!stillWanted()) return;
    const message = sentence(error.message);
    if (error.status >= 400 && error.status < 500) present(kind, id, html("p", {}, message));
    else showDetailStale(error.message);
  }
}

export function showDetailStale(cause) {
  show(byId("detail-problem"), notice(`Not up to date: ${cause}.`));
}

async function describe(kind, id, scale) {
  const [object, rater] = await Promise.all([find("objects", id), find("raters", id)]);
  const also = (other) => quiet(link(other, id, `The ${other} with the same id`));
  if (rater && (kind === "rater" || (kind === "find" && !object))) {
    return ["rater", [raterView(rater, scale), object && also("object")]];
  }
  if (object && kind !== "rater") {
    const why = whyThisScore(await get("v1/explain", { id }), scale);
    return ["object", [objectSummary(object, scale), why, rater && also("rater")]];
  }
  return [kind, await absence(kind, id)];
}

/** The server's 404 says why an id may be missing. */
async function absence(kind, id) {
  const what = kind === "find" ? "object or rater" : kind;
  const asking =
    kind === "rater" ? get(`v1/raters/${encodeURIComponent(id)}`) : get("v1/explain", { id });
  const cause = await asking.then(() => null, (error) => sentence(error.message));
  return [html("p", {}, `No ${what} has this id. Case and spaces count.`), cause && quiet(cause)];
}

function present(kind, id, content) {
  const label = html("span", { class: "quiet" }, LABELS[kind], " ");
  show(byId("detail-title"), label, html("bdi", {}, id));
  show(byId("detail-problem"));
  show(byId("detail-body"), content);
  if (!sheet.open) sheet.showModal();
}
