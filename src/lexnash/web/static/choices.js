// The form of a ballot: a ranking, ratings or points for each section, and friends.
import { folded, make } from "./dom.js";

const MOST_WITHOUT_SEARCH = 8;
const MOST_FRIENDS_SHOWN = 8;
const DOUBLE_TAP_MS = 500;

export const filled = (text, values = {}) => text.replace(/\{(\w+)\}/g, (_, name) => values[name]);

// The second tap of a double tap may land on a row that has slid into the first one's place.
let lastTap = { timeStamp: -Infinity };
export function isSecondTap(event) {
  const isNear = Math.hypot(event.clientX - lastTap.clientX, event.clientY - lastTap.clientY) < 20;
  const isSecond = event.detail > 0 && isNear && event.timeStamp - lastTap.timeStamp < DOUBLE_TAP_MS;
  lastTap = event;
  return isSecond;
}

export const button = (text, label, onclick, more = {}) => make("button", { type: "button", "aria-label": label, onclick, ...more }, text);

export const whereabouts = (option) => [option.when, option.where, option.leader].filter((text) => text).join(" · ");

function about(option) {
  const place = whereabouts(option);
  return make("span", { className: "name" }, make("strong", {}, option.name),
    option.description && make("span", { className: "description" }, option.description), place && make("small", {}, place));
}

// The rows stay where they are, and a search only hides some.
export function searchable(ballot, section, rows) {
  const list = make("ul", { className: "options" }, ...rows);
  if (rows.length <= MOST_WITHOUT_SEARCH) return [list];
  const unfound = make("p", { className: "note", hidden: true }, ballot.texts.unfound);
  const oninput = ({ target }) => {
    section.options.forEach((option, place) => (rows[place].hidden = !folded(`${option.name} ${option.description ?? ""}`).includes(folded(target.value))));
    unfound.hidden = rows.some((row) => !row.hidden);
  };
  return [make("label", {}, ballot.texts.search, make("input", { type: "search", oninput })), list, unfound];
}

// The row stays in the page while its neighbours pass it, so that the pointer is not lost.
export function drag(start, row, done) {
  const handle = start.currentTarget;
  const middle = (other) => other.getBoundingClientRect().top + other.offsetHeight / 2;
  handle.setPointerCapture(start.pointerId);
  handle.onpointermove = ({ clientY }) => {
    while (row.previousSibling && clientY < middle(row.previousSibling)) row.after(row.previousSibling);
    while (row.nextSibling && clientY > middle(row.nextSibling)) row.before(row.nextSibling);
  };
  handle.onpointerup = handle.onpointercancel = () => done([...row.parentNode.children].indexOf(row));
}

function ranking(ballot, section, heading, changed) {
  const { texts } = ballot;
  const { tiers, options } = section;
  const ranked = make("ol", { className: "options ranked" });
  const none = make("p", { className: "note" }, texts.none);
  const nameOf = (tier) => tier.map((id) => options.find((option) => option.id === id).name).join(" = ");
  const placeOf = (id) => tiers.findIndex((tier) => tier.includes(id));

  function move(from, to, control) {
    if (to < 0 || to >= tiers.length) return;
    tiers.splice(to, 0, ...tiers.splice(from, 1));
    draw(filled(texts.placed, { name: nameOf(tiers[to]), rank: to + 1 }));
    ranked.children[to].querySelectorAll("button")[control].focus();
  }

  function rankedRow(tier, place) {
    const name = nameOf(tier);
    const remove = (event) => {
      if (isSecondTap(event)) return;
      tiers.splice(place, 1);
      draw(filled(texts.removed, { name }));
      (ranked.children[Math.min(place, tiers.length - 1)]?.lastChild ?? adders[0]).focus();
    };
    const row = make("li", {},
      make("span", { className: "handle", onpointerdown: (event) => drag(event, row, (to) => move(place, to, 0)) }, `⋮⋮ ${place + 1}`),
      make("span", { className: "name" }, name),
      button("↑", filled(texts.up, { name }), () => move(place, place - 1, 0), { "aria-disabled": place === 0 }),
      button("↓", filled(texts.down, { name }), () => move(place, place + 1, 1), { "aria-disabled": place === tiers.length - 1 }),
      button("×", filled(texts.remove, { name }), remove));
    return row;
  }

  const adders = options.map(({ id, name }) => button("", "", (event) => {
    if (isSecondTap(event) || placeOf(id) >= 0) return;
    const top = event.target.getBoundingClientRect().top;
    draw(filled(texts.placed, { name, rank: tiers.push([id]) }));
    scrollBy(0, event.target.getBoundingClientRect().top - top); // the list above has grown
  }, { className: "add" }));

  function draw(news) {
    ranked.replaceChildren(...tiers.map(rankedRow));
    none.hidden = tiers.length > 0;
    options.forEach(({ id, name }, place) => {
      const rank = placeOf(id) + 1;
      adders[place].textContent = rank ? filled(texts.choice, { rank }) : texts.add;
      adders[place].setAttribute("aria-label", rank ? `${name}: ${adders[place].textContent}` : filled(texts.addOne, { name }));
      adders[place].setAttribute("aria-disabled", rank > 0);
    });
    if (news) changed(news);
  }

  draw();
  const rows = options.map((option, place) => make("li", {}, about(option), adders[place]));
  return {
    parts: [make(heading, {}, texts.yours), none, ranked, make(heading, {}, texts.others), ...searchable(ballot, section, rows)],
    marks: () => tiers.flatMap((tier, place) => tier.map((id) => [id, place + 1])),
  };
}

function ratings(ballot, section, _, changed) {
  const rows = section.options.map((option) => {
    const choices = [1, 2, 3].map((value) => make("label", {},
      make("input", { type: "radio", name: `rating-${option.id}`, value, checked: ballot.marks[option.id] === value, onchange: () => changed("") }),
      ballot.texts[`rating${value}`]));
    return make("li", {}, about(option), make("span", { className: "rating", role: "radiogroup", "aria-label": option.name }, ...choices));
  });
  const marks = () => section.options.map(({ id }, place) => [id, +rows[place].querySelector(":checked")?.value]).filter(([, value]) => value);
  return { parts: searchable(ballot, section, rows), marks };
}

function points(ballot, section, _, changed) {
  const left = make("p", { className: "verdict" });
  const count = () => (left.textContent = filled(ballot.texts.left, { points: +(ballot.points - fields.reduce((sum, field) => sum + +field.value, 0)).toFixed(6) }));
  const fields = section.options.map(({ id, name }) => make("input", {
    type: "number", min: 0, step: "any", value: ballot.marks[id] ?? "", "aria-label": name, oninput: () => changed(`${count()}.`),
  }));
  count();
  const rows = section.options.map((option, place) => make("li", {}, about(option), fields[place]));
  const marks = () => section.options.map(({ id }, place) => [id, fields[place].value || ballot.marks[id]?.toString().match(/.*\/.*/)?.[0]]).filter(([, value]) => value);
  return { parts: [left, ...searchable(ballot, section, rows)], marks };
}

function friends(ballot, heading, changed) {
  const { texts, friends: chosen } = ballot;
  const names = new Map(ballot.people);
  const [list, found] = [make("ul", { className: "options ranked" }), make("ul", { className: "options" })];
  const field = make("input", { type: "search", oninput: () => draw(), autocomplete: "off" });
  const row = (id, sign, label, act) => make("li", {}, make("span", { className: "name" }, names.get(id)),
    button(sign, filled(label, { name: names.get(id) }), (event) => {
      if (isSecondTap(event)) return;
      act();
      field.value = "";
      draw();
      changed("");
      field.focus();
    }));

  function draw() {
    const sought = chosen.length < ballot.most_friends && folded(field.value);
    const fitting = ballot.people.filter(([id, name]) => sought && !chosen.includes(id) && folded(name).includes(sought));
    list.replaceChildren(...chosen.map((id, place) => row(id, "×", texts.remove, () => chosen.splice(place, 1))));
    found.replaceChildren(...fitting.slice(0, MOST_FRIENDS_SHOWN).map(([id]) => row(id, texts.add, texts.addOne, () => chosen.push(id))));
    field.readOnly = chosen.length >= ballot.most_friends;
  }

  draw();
  const hint = make("p", { className: "note" }, filled(texts.aboutFriends, { count: ballot.most_friends }));
  return [make(heading, {}, texts.friends), hint, list, make("label", {}, texts.findFriend, field), found];
}

// The button that saves, and what is said beside it. `save` takes the answer, and gives the cause if it was not saved.
export function saving(texts, answer, save, isDraft) {
  const status = make("p", { role: "status" });
  const tell = (text, className = "") => Object.assign(status, { textContent: text, className });
  const changed = (news) => tell(`${news} ${texts.unsaved}`);
  let saved = isDraft ? "" : JSON.stringify(answer());
  if (isDraft) changed("");
  const onclick = async () => {
    const [sent, before] = [JSON.stringify(answer()), saved];
    saved = sent;
    const cause = await save(sent);
    if (cause) saved = before;
    tell(cause || texts.saved, cause ? "problem" : "good");
  };
  const bar = make("div", { className: "saving" }, make("button", { className: "main", onclick }, texts.save), status);
  return { bar, answer, tell, changed, isUnsaved: () => JSON.stringify(answer()) !== saved };
}

// `level` is that of the highest heading.
export function drawChoices(element, ballot, save, level, isDraft = false) {
  const { texts } = ballot;
  const changed = (news) => keeper.changed(news);
  element.append(...ballot.about_order.map((text) => make("p", { className: "note" }, text)));
  const forms = ballot.sections.map((section) => {
    const form = { ranks: ranking, ratings, points }[ballot.form](ballot, section, `h${level + Boolean(section.title)}`, changed);
    const least = Math.min(ballot.least, section.options.length);
    const hint = `${filled(texts[ballot.form], ballot)} ${least > 1 ? filled(texts.least, { count: least }) : ""}`;
    const title = section.title && make(`h${level}`, { className: "period" }, section.title);
    element.append(make("div", { role: "group", "aria-label": section.title || texts.yours }, title,
      ...(section.options.length ? [make("p", {}, hint), ...form.parts] : [make("p", {}, texts.nothing)])));
    return form;
  });
  if (ballot.most_friends) element.append(...friends(ballot, `h${level}`, changed));
  const answer = () => ({ form: ballot.form, marks: Object.fromEntries(forms.flatMap((form) => form.marks())), friends: ballot.friends });
  const keeper = saving(texts, answer, save, isDraft);
  if (save) element.append(keeper.bar);
  return keeper;
}
