// A participant's page. A link has the token after #. A typed code is exchanged for it, and stays out of the history.
import { drawChoices, filled, whereabouts } from "./choices.js";
import { make, part } from "./dom.js";

const root = part("ballot");
let secret = location.hash.slice(1);
let language = sessionStorage.getItem("language") ?? "";
let texts = { offline: "The server does not answer. Nothing was saved. Try again." };
let form = null;

async function ask(path, options) {
  const headers = { Authorization: `Bearer ${encodeURIComponent(secret)}` };
  try {
    const reply = await fetch(`/api/ballot/${path}?lang=${language}`, { ...options, headers });
    return { ...(await reply.json()), ok: reply.ok, status: reply.status };
  } catch {
    return { ok: false, detail: texts.offline };
  }
}

function begin(shown, title) {
  ({ texts } = shown);
  document.documentElement.lang = shown.language;
  document.title = title;
  const onchange = async ({ target }) => {
    sessionStorage.setItem("language", (language = target.value));
    await open(form?.isUnsaved() && form.answer());
    part("language").focus();
  };
  const choices = Object.entries(shown.languages).map(([code, name]) => make("option", { value: code, lang: code, selected: code === shown.language }, name));
  const leave = secret && make("button", { onclick: () => location.replace("/vote") }, texts.leave);
  part("tools").replaceChildren(make("select", { id: "language", "aria-label": texts.language, onchange }, ...choices), leave);
  root.replaceChildren(make("h1", {}, title));
  form = null;
}

async function askForCode(problem, typed = "") {
  secret = "";
  const shown = await ask("texts");
  if (!shown.ok) return root.replaceChildren(make("p", { className: "problem" }, shown.detail));
  begin(shown, shown.texts.type);
  const field = make("input", { className: "code", value: typed, required: true, autocomplete: "off", autocapitalize: "characters", spellcheck: false, placeholder: "XXX-XXX-XXX" });
  const onsubmit = (event) => {
    event.preventDefault();
    secret = field.value.replace(/[^\p{L}\p{N}]/gu, "") || "-";
    open(null, field.value);
  };
  root.append(make("form", { onsubmit }, make("label", {}, texts.code, field), make("button", { className: "main" }, texts.go)));
  if (problem) root.append(make("p", { className: "problem", role: "alert" }, problem));
  field.focus();
}

function drawResult({ places, headline, gaps, reasons, method }) {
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

async function save(body) {
  const reply = await ask("details", { method: "PUT", body });
  if (reply.status === 412) open(JSON.parse(body)).then(() => form?.tell(reply.detail, "problem"));
  return reply.ok ? "" : reply.detail;
}

async function open(unsaved, typed) {
  if (!secret) return askForCode();
  const ballot = await ask("details");
  if (!ballot.ok) return form ? form.tell(ballot.detail, "problem") : askForCode(ballot.detail, typed);
  secret = ballot.token;
  begin(ballot, ballot.title);
  root.append(make("p", {}, make("strong", {}, filled(texts.for, { name: ballot.agent }))));
  if (ballot.share) drawResult(ballot.share);
  if (!ballot.is_open) return ballot.share || root.append(make("p", { className: "verdict" }, texts.closed));
  if (ballot.closes) root.append(make("p", { className: "note" }, filled(texts.until, { time: ballot.closes })));
  if (ballot.note) root.append(make("p", { className: "verdict message" }, ballot.note));
  if (unsaved?.form === ballot.form) restore(ballot, unsaved);
  form = drawChoices(root, ballot, save, 2, Boolean(unsaved));
}

addEventListener("hashchange", () => location.reload());
addEventListener("beforeunload", (event) => form?.isUnsaved() && event.preventDefault());
open();
