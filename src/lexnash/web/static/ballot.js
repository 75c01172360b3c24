"use strict";

const part = (id) => document.getElementById(id);
const MOST_WITHOUT_SEARCH = 15;
let ballot;
let ranking = []; // each entry is an option, or a list of tied ones
let saved = "[]";

async function ask(path, options) {
  const headers = { Authorization: `Bearer ${location.hash.slice(1)}` };
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error("The server does not answer. Nothing was saved. Try again.");
  });
  const answer = await reply.json().catch(() => ({ detail: "Something went wrong. Try again." }));
  if (!reply.ok) throw new Error(answer.detail);
  return answer;
}

function make(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function button(text, label, act) {
  const made = make("button", text);
  made.setAttribute("aria-label", label);
  made.addEventListener("click", act);
  return made;
}

function say(text, isProblem = false) {
  Object.assign(part("status"), { textContent: text, className: isProblem ? "problem" : "" });
}

function changed(news, list, row, control = 0) {
  draw();
  say(`${news} Not saved yet.`);
  const rows = part(list).children;
  (rows[Math.min(row, rows.length - 1)]?.querySelectorAll("button")[control] ?? part("save")).focus();
}

function move(from, to, control) {
  if (to < 0 || to >= ranking.length) return;
  ranking.splice(to, 0, ...ranking.splice(from, 1));
  changed(`${ranking[to]} is number ${to + 1}.`, "ranked", to, control);
}

// The row stays in the page while its neighbours pass it, so that the pointer is not lost.
function drag(start, row, from) {
  const handle = start.currentTarget;
  const middle = (other) => other.getBoundingClientRect().top + other.offsetHeight / 2;
  handle.setPointerCapture(start.pointerId);
  row.classList.add("dragged");
  handle.onpointermove = ({ clientY }) => {
    while (row.previousSibling && clientY < middle(row.previousSibling)) row.after(row.previousSibling);
    while (row.nextSibling && clientY > middle(row.nextSibling)) row.before(row.nextSibling);
    row.scrollIntoView({ block: "nearest" });
  };
  handle.onpointerup = handle.onpointercancel = () => move(from, [...row.parentNode.children].indexOf(row), 0);
}

function rankedRow(entry, place) {
  const name = [entry].flat().join(" = ");
  const row = make("li", "");
  const handle = make("span", `${ballot.is_open ? "⋮⋮ " : ""}${place + 1}`, "handle");
  row.append(handle, make("span", name, "name"));
  if (!ballot.is_open) return row;
  handle.addEventListener("pointerdown", (event) => drag(event, row, place));
  const up = button("↑", `Move ${name} up`, () => move(place, place - 1, 0));
  const down = button("↓", `Move ${name} down`, () => move(place, place + 1, 1));
  up.setAttribute("aria-disabled", place === 0);
  down.setAttribute("aria-disabled", place === ranking.length - 1);
  const remove = () => changed(`${ranking.splice(place, 1)} is not ranked.`, "ranked", place, 2);
  row.append(up, down, button("×", `Remove ${name}`, remove));
  return row;
}

function unrankedRow(name, place) {
  const row = make("li", "");
  const add = () => changed(`${name} is number ${ranking.push(name)}.`, "unranked", place);
  row.append(make("span", name, "name"), button("Add", `Add ${name}`, add));
  return row;
}

function draw() {
  const ranked = new Set(ranking.flat());
  const rest = ballot.goods.filter((name) => !ranked.has(name));
  const wanted = part("find").value.toLowerCase();
  part("ranked").replaceChildren(...ranking.map(rankedRow));
  part("unranked").replaceChildren(...rest.filter((name) => name.toLowerCase().includes(wanted)).map(unrankedRow));
  part("rest").hidden = !ballot.is_open || !rest.length;
}

async function save() {
  const sent = JSON.stringify(ranking);
  say("Saving…");
  try {
    await ask("/api/ballot", { method: "PUT", body: `{"ranking": ${sent}}` });
    saved = sent;
    say("Saved. You can change it until the poll closes.");
  } catch (error) {
    say(error.message, true);
  }
}

async function start() {
  ballot = await ask("/api/ballot/details");
  saved = JSON.stringify((ranking = ballot.ranking));
  document.title = part("title").textContent = ballot.title;
  const state = ballot.is_open ? "" : ballot.share ? " The poll is closed." : " The poll is closed. The result will be here.";
  part("who").textContent = `For ${ballot.agent}.${state}`;
  part("ballot").hidden = !ballot.is_open && !ranking.length;
  part("save").hidden = part("hint").hidden = !ballot.is_open;
  part("finding").hidden = ballot.goods.length <= MOST_WITHOUT_SEARCH;
  if (ballot.share) {
    part("share").hidden = false;
    part("headline").textContent = ballot.share.headline;
    part("reasons").replaceChildren(...ballot.share.reasons.map((text) => make("li", text)));
    part("method").textContent = ballot.share.method;
  }
  draw();
}

part("save").addEventListener("click", save);
part("find").addEventListener("input", draw);
addEventListener("hashchange", () => location.reload());
addEventListener("beforeunload", (event) => JSON.stringify(ranking) !== saved && event.preventDefault());
start().catch((error) => say(location.hash ? error.message : "Open the whole link that you were sent.", true));
