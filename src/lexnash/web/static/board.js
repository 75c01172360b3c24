// The board. A chip is a person in an option, and a card holds the chips of one option, or of one person.
import { folded, make, part } from "./dom.js";
import { ask, chosenIn, go, page, say, send } from "./organiser.js";

const board = part("board");
const side = board?.dataset.side === "goods" ? 1 : 0; // the place in a pair of what a card stands for
const drags = new Map();
let queue = Promise.resolve();

const pairOf = (chip) => chip.dataset.pair.split("/").map((number) => +number || null);
const cardOf = (element) => element.closest(".card");
const textIn = (element, selector) => element.querySelector(selector).textContent;
const inCard = (chip, card) => pairOf(chip).map((number, place) => (place === side ? +card.dataset.row || null : number));
const whole = (pairs) => JSON.stringify(pairs.filter((pair) => !pair.includes(null)));

function act(path, fields, focused) {
  queue = queue.then(async () => {
    const reply = await send(`${page.here}/board/${path}${location.search}`, fields);
    if (reply.status === 409) return go(location.href, `${reply.detail}\nThe board now shows that.`, true);
    if (!reply.ok) return say(reply.detail, true);
    page.seen = reply.seen;
    part("foot").classList.remove("of-the-page");
    const known = [...document.querySelectorAll("#broken li")].map((item) => item.textContent);
    const broken = reply.broken.filter((text) => !known.includes(text)).slice(0, 3);
    for (const [id, html] of Object.entries(reply.parts)) {
      drags.get(id)?.destroy();
      drags.delete(id);
      if (part(id)) part(id).outerHTML = html;
    }
    part("moved")?.remove();
    const undo = part("undo");
    undo.dataset.steps = +undo.dataset.steps + (path === "undo" ? -1 : 1);
    undo.hidden = undo.dataset.steps < 2;
    say([reply.notice, ...broken.map((text) => `That breaks a rule: ${text}`)].join("\n"), broken.length > 0);
    filter();
    (focused?.() ?? (undo.hidden ? part("work") : null))?.focus({ preventScroll: !focused });
    showSeats(!reply.broken.length);
  });
}

function move(chip, card, other, keeps = false) {
  const given = [inCard(chip, card), ...(other ? [inCard(other, cardOf(chip))] : [])];
  const taken = keeps ? [] : [chip, other].filter((each) => each).map(pairOf);
  const moved = () => part(card.id).querySelector(`[data-pair="${given[0].map((number) => number ?? "").join("/")}"]`);
  act("move", { take: whole(taken), give: whole(given) }, moved);
}

async function openMover(chip) {
  const [person, option] = pairOf(chip);
  const said = await ask(`${page.here}/board/choices?person=${person ?? ""}&option=${option ?? ""}`).catch(() => ({}));
  const here = cardOf(chip);
  const rank = (card) => (card.dataset.row ? said[card.dataset.row]?.rank ?? 1e6 : 2e6);
  const cards = [...here.parentNode.children].filter((card) => card !== here).sort((first, second) => rank(first) - rank(second));
  const about = (card) => [textIn(card, ".title"), said[card.dataset.row]?.label, card.dataset.row && textIn(card, ".count")].filter((text) => text).join(" · ");
  const others = () => [...part(part("mover-to").value).querySelectorAll(".chip")];
  const listOthers = () => {
    part("mover-with").replaceChildren(new Option("nothing: only move", ""), ...others().map((each, place) => new Option(`swap with ${each.textContent}`, place)));
  };
  part("mover-title").textContent = `${textIn(chip, "b")} ${textIn(chip, "small")}`;
  part("mover-now").textContent = `Now: ${about(here)}`;
  part("mover-to").replaceChildren(...cards.map((card) => new Option(about(card), card.id)));
  part("mover-to").onchange = listOthers;
  part("mover-pin").textContent = chip.matches(".pinned") ? "Unpin" : "Pin here";
  part("mover-pin").hidden = !here.dataset.row;
  part("mover-add").hidden = !here.dataset.row || !side || !board.dataset.several;
  listOthers();
  const choice = await chosenIn(part("mover"));
  if (choice === "pin") {
    const same = () => part(here.id).querySelector(`[data-pair="${chip.dataset.pair}"]`);
    act("pin", { places: whole([[person, option]]), pinned: chip.matches(".pinned") ? "no" : "yes" }, same);
  } else if (choice) {
    move(chip, part(part("mover-to").value), choice === "move" && others()[part("mover-with").value], choice === "add");
  }
}

// The library moves the chips in the page. They are put back, and the server's reply redraws their cards.
function makeDraggable(card) {
  if (drags.has(card.id)) return;
  let before;
  const options = {
    group: `section-${[...board.children].indexOf(card.parentNode)}`, sort: false, swap: true, swapClass: "swapping",
    delay: 250, delayOnTouchOnly: true,
    onStart: () => (before = new Map([...card.parentNode.querySelectorAll(".chips")].map((list) => [list, [...list.children]]))),
    onEnd: ({ item, from, to, swapItem }) => {
      for (const list of [from, to]) list.replaceChildren(...before.get(list));
      if (from !== to) move(item, cardOf(to), part("swaps").checked && swapItem !== item && to.contains(swapItem) && swapItem);
    },
  };
  drags.set(card.id, new Sortable(card.querySelector(".chips"), options));
  drags.get(card.id).option("swap", part("swaps").checked);
}

function filter() {
  const [sought, group] = [folded(part("filters").elements.find.value), part("class")?.value];
  for (const card of board.querySelectorAll(".card")) {
    makeDraggable(card);
    if (!sought && !group && !card.dataset.isFiltered) continue;
    const isNamed = folded(textIn(card, ".title")).includes(sought);
    let first = null;
    for (const chip of card.querySelectorAll(".chip")) {
      chip.hidden = Boolean((group && textIn(chip, "small") !== group) || !(isNamed || folded(textIn(chip, "b")).includes(sought)));
      first ??= chip.hidden ? null : chip;
      chip.tabIndex = chip === first ? 0 : -1;
    }
    card.hidden = Boolean(sought) && !first && !isNamed;
    card.dataset.isFiltered = sought || group ? "yes" : "";
  }
}

let seatsTimer;
function showSeats(isSound) {
  clearTimeout(seatsTimer);
  const draw = (lines) => part("seats").replaceChildren(...lines.map((line) => make("li", {}, line)));
  if (!isSound) return draw([]);
  seatsTimer = setTimeout(() => ask(`${page.here}/board/seats`).then(draw, () => draw([])), seatsTimer ? 1500 : 0);
}

function onKey(event) {
  const chip = event.target.closest(".chip");
  const chips = chip ? [...chip.parentNode.querySelectorAll(".chip:not([hidden])")] : [];
  const next = { ArrowDown: chips[chips.indexOf(chip) + 1], ArrowUp: chips[chips.indexOf(chip) - 1], Home: chips[0], End: chips.at(-1) };
  if (!chip || !(event.key in next || event.key === "Enter" || event.key === " ")) return;
  event.preventDefault();
  if (event.key in next) next[event.key]?.focus();
  else openMover(chip);
}

if (board && !board.inert) {
  board.addEventListener("click", ({ target }) => target.closest(".chip") && openMover(target.closest(".chip")));
  board.addEventListener("keydown", onKey);
  part("filters").addEventListener("input", filter);
  part("filters").addEventListener("submit", (event) => "cut" in event.target.dataset || event.preventDefault());
  part("swaps").addEventListener("change", ({ target }) => drags.forEach((drag) => drag.option("swap", target.checked)));
  part("undo").addEventListener("click", () => act("undo", {}));
  addEventListener("click", ({ target }) => target.id === "unpin" && act("pin", { all: "yes", pinned: "no" }));
  addEventListener("keydown", (event) => {
    const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey) && !event.target.closest("input, dialog");
    if (isUndo && !part("undo").hidden) act("undo", {});
  });
  filter();
  showSeats(!part("broken"));
}
