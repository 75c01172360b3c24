// A participant's page: the ballot, and later the result.
import { drawChoices, filled, whereabouts } from "./choices.js";
import { make } from "./dom.js";
import { visit } from "./visitor.js";

function drawResult(root, texts, { places, headline, gaps, reasons, method }) {
  const cards = places.map((place) => make("div", { className: "place" },
    place.section && make("p", { className: "note" }, place.section), make("p", { className: "what" }, place.name),
    make("p", {}, whereabouts(place)), make("p", { className: "note" }, place.about)));
  root.append(make("div", { id: "share" }, make("h2", {}, texts.result), ...cards,
    ...(places.length ? gaps : [headline]).map((text) => make("p", { className: "verdict" }, text)),
    reasons.length && make("h2", {}, texts.why), reasons.length && make("ul", {}, ...reasons.map((text) => make("li", {}, text))),
    make("p", { className: "note" }, method)));
}

// What was chosen and not yet saved is put back, as far as it is still offered.
function restore(ballot, { marks, friends }) {
  for (const section of ballot.sections) {
    const chosen = section.options.map(({ id }) => id).filter((id) => id in marks);
    section.tiers = [...new Set(chosen.map((id) => marks[id]))].sort((a, b) => a - b).map((rank) => chosen.filter((id) => marks[id] === rank));
  }
  ballot.marks = marks;
  ballot.friends = friends.filter((id) => ballot.people.some(([other]) => other === id)).slice(0, ballot.most_friends);
}

visit("/api/ballot", (root, ballot, unsaved, save) => {
  const { texts } = ballot;
  root.append(make("p", {}, make("strong", {}, filled(texts.for, { name: ballot.agent }))));
  if (ballot.share) drawResult(root, texts, ballot.share);
  if (!ballot.is_open) {
    if (!ballot.share) root.append(make("p", { className: "verdict" }, texts.closed));
    return null;
  }
  if (ballot.closes) root.append(make("p", { className: "note" }, filled(texts.until, { time: ballot.closes })));
  if (ballot.note) root.append(make("p", { className: "verdict message" }, ballot.note));
  if (unsaved?.form === ballot.form) restore(ballot, unsaved);
  return drawChoices(root, ballot, save, 2, Boolean(unsaved));
});
