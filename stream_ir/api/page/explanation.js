// What the detail sheet says of an object, and of a rater.

import { html } from "./dom.js";
import { count, counted, exact, fixed, percent } from "./format.js";
import { figure, intervalPlot, link, quiet, scaleEnds, table } from "./parts.js";

const LOWERED = {
  newcomer: "the rater has few votes so far",
  noisy: "the rater often strays from the consensus",
  out_of_character: "this vote strays further than the rater usually does",
  faded: "the vote is old",
};

export function objectSummary(row, scale) {
  return [
    html(
      "dl",
      { class: "figures" },
      figure("Score", scale.text(row.score), "score"),
      figure("Plain mean", scale.text(row.mean), "mean"),
      figure("Votes", count(row.votes)),
      figure("Rank", count(row.rank)),
    ),
    html("p", {}, intervalPlot(row, scale)),
    quiet(scaleEnds(scale)),
    quiet(`The 95% interval is ${scale.text(row.low)} to ${scale.text(row.high)}.`),
  ];
}

export function whyThisScore({ votes, rest, prior, unclipped, clipped, score }, scale) {
  const part = (contribution) => scale.text(contribution, 1);
  const columns = [
    ["Heaviest votes", "id", (vote) => [link("rater", vote.rater), vote.lowered.map(tag)]],
    ["Vote", "", (vote) => exact(vote.value)],
    ["Offset", "", (vote) => scale.signed(vote.offset)],
    ["Weight", "", (vote) => percent(vote.weight)],
    ["Adds", "", (vote) => part(vote.contribution)],
  ];
  const line = (kind, label, value, { weight, contribution }) => {
    const cells = [value, "", percent(weight), part(contribution)];
    const name = html("td", { class: "id" }, label);
    return html("tr", { class: kind }, name, cells.map((cell) => html("td", {}, cell)));
  };
  const reasons = [...new Set(votes.flatMap((vote) => vote.lowered))].sort();
  return [
    html("h3", {}, "Why this score?"),
    quiet("Each vote adds its value, less its rater’s offset, times its weight."),
    table(
      columns,
      votes,
      (vote) => vote.rater,
      rest.votes > 0 && line("rest", counted(rest.votes, "more vote"), "", rest),
      prior.weight > 0 && line("prior", "Prior", scale.text(prior.value), prior),
      line("total", "Sum", "", { weight: 1, contribution: unclipped }),
    ),
    clipped && html("p", {}, `The sum is off the scale, so it is clipped to ${scale.text(score)}.`),
    prior.weight > 0 && quiet("The prior pulls toward the board’s mean score while votes are few."),
    reasons.map((reason) => quiet(tag(reason), `Weighs less, as ${LOWERED[reason]}.`)),
  ];
}

function tag(reason) {
  return html("span", { class: "tag" }, reason.replaceAll("_", " "));
}

export function raterView(row, scale) {
  const columns = [
    ["Object", "id", (vote) => link("object", vote.object)],
    ["Vote", "", (vote) => exact(vote.value)],
    ["Score", "score", (vote) => scale.text(vote.score)],
    ["Gap", "", (vote) => scale.signed(vote.value - vote.score)],
  ];
  return [
    html(
      "dl",
      { class: "figures" },
      figure("Reputation", fixed(row.reputation, 2)),
      figure("Noise", scale.text(row.noise)),
      figure("Offset", scale.signed(row.offset)),
      figure("Votes", count(row.votes)),
      figure("Rank", count(row.rank)),
    ),
    quiet(
      "A reputation of 1 is the weight of a typical vote. The offset is how far above the ",
      "consensus the rater votes, and the noise how much their votes scatter around that.",
    ),
    html("h3", {}, "Furthest from the consensus"),
    table(columns, row.furthest, (vote) => vote.object),
  ];
}
