// The form on which applicants are ranked. Some may be level, and some left out.
import { button, drag, filled, isSecondTap, saving, searchable } from "./choices.js";
import { make } from "./dom.js";

const MOST_NAMED = 12;

// `save` takes the ranking, and gives the cause if it was not saved. `level` is that of the headings.
export function drawApplicants(element, shown, save, level, unsaved) {
  const { texts, applicants } = shown;
  const names = new Map(applicants.map(({ id, name }) => [id, name]));
  const tiers = (unsaved?.tiers ?? shown.tiers).map((tier) => tier.filter((id) => names.has(id))).filter((tier) => tier.length);
  const seen = [...names.keys()];
  const late = shown.late.map((id) => names.get(id));
  const news = late.length && make("p", { className: "warnings" }, filled(texts.late, { names: late.slice(0, MOST_NAMED).join(", ") + (late.length > MOST_NAMED ? ", …" : "") }));
  const said = { ...texts };
  const keeper = saving(said, () => ({ tiers, seen }), async (sent) => {
    said.saved = tiers.length ? texts.saved : texts.savedEmpty;
    const cause = await save(sent);
    if (!cause) element.querySelectorAll(".warnings, .new").forEach((each) => each.remove());
    return cause;
  }, Boolean(unsaved));
  const ranked = make("ol", { className: "options ranked applicants" });
  const none = make("p", { className: "note" }, texts.none);
  const rows = new Map();
  const tierOf = (id) => tiers.findIndex((tier) => tier.includes(id));

  // A tier that is left empty stays until the next drawing, so that the places keep their numbers meanwhile.
  function takeOut(id) {
    const place = tierOf(id);
    tiers[place] = tiers[place].filter((other) => other !== id);
    return place;
  }

  function placed(id, control) {
    draw();
    keeper.changed(filled(texts.placed, { name: names.get(id), rank: tierOf(id) + 1 }));
    rows.get(id).querySelectorAll("button")[control].focus();
  }

  // One who is level with others first leaves them, and only then passes anyone.
  function step(id, way) {
    const isAlone = tiers[tierOf(id)].length === 1;
    if (isAlone && !tiers[tierOf(id) + way]) return;
    tiers.splice(takeOut(id) + (way > 0) + way * isAlone, 0, [id]);
    placed(id, +(way > 0));
  }

  function toggleLevel(id) {
    const place = tierOf(id);
    const within = tiers[place].indexOf(id);
    if (within) tiers.splice(place + 1, 0, tiers[place].splice(within));
    else if (place) tiers[place - 1].push(...tiers[place].splice(0));
    else return;
    placed(id, 2);
  }

  function drop(id, to) {
    const order = tiers.flat();
    if (order[to] === id) return;
    const above = order.filter((other) => other !== id)[to - 1];
    takeOut(id);
    const tier = tiers[tierOf(above)];
    if (tier && tier.at(-1) !== above) tier.splice(tier.indexOf(above) + 1, 0, id);
    else tiers.splice(tierOf(above) + 1, 0, [id]);
    placed(id, 0);
  }

  function remove(id, event) {
    if (isSecondTap(event)) return;
    const next = rows.get(id).nextSibling ?? rows.get(id).previousSibling;
    takeOut(id);
    rows.get(id).remove();
    draw();
    keeper.changed(filled(texts.removed, { name: names.get(id) }));
    (next?.lastChild ?? adders.get(id)).focus();
  }

  function rowOf(id) {
    const name = names.get(id);
    const row = rows.get(id) ?? make("li", {},
      make("span", { className: "handle", onpointerdown: (event) => drag(event, row, (to) => drop(id, to)) }),
      make("span", { className: "name" }, name),
      button("↑", filled(texts.up, { name }), () => step(id, -1)),
      button("↓", filled(texts.down, { name }), () => step(id, 1)),
      button("=", filled(texts.level, { name }), () => toggleLevel(id)),
      button("×", filled(texts.remove, { name }), (event) => remove(id, event)));
    rows.set(id, row);
    return row;
  }

  const adders = new Map(seen.map((id) => [id, button("", "", (event) => {
    if (isSecondTap(event) || tierOf(id) >= 0) return;
    const top = event.target.getBoundingClientRect().top;
    tiers.push([id]);
    draw();
    keeper.changed(filled(texts.placed, { name: names.get(id), rank: tiers.length }));
    scrollBy(0, event.target.getBoundingClientRect().top - top); // the list above has grown
  }, { className: "add" })]));

  // Only what differs is touched, as there may be hundreds of rows.
  const write = (part, text) => part.textContent === text || (part.textContent = text);
  const mark = (part, name, value) => part.getAttribute(name) === `${value}` || part.setAttribute(name, value);

  function draw() {
    tiers.splice(0, tiers.length, ...tiers.filter((tier) => tier.length));
    const ranks = new Map();
    let next = ranked.firstChild;
    tiers.forEach((tier, place) => tier.forEach((id, within) => {
      const row = rowOf(id);
      const [handle, , up, down, same] = row.children;
      if (row === next) next = next.nextSibling;
      else ranked.insertBefore(row, next);
      ranks.set(id, place + 1);
      write(handle, `⋮⋮ ${place + 1}`);
      mark(up, "aria-disabled", place === 0 && tier.length === 1);
      mark(down, "aria-disabled", place === tiers.length - 1 && tier.length === 1);
      mark(same, "aria-disabled", place === 0 && within === 0);
      mark(same, "aria-pressed", within > 0);
    }));
    none.hidden = tiers.length > 0;
    for (const [id, adder] of adders) {
      const [rank, name] = [ranks.get(id), names.get(id)];
      write(adder, rank ? filled(texts.choice, { rank }) : texts.add);
      mark(adder, "aria-label", rank ? `${name}: ${adder.textContent}` : filled(texts.addOne, { name }));
      mark(adder, "aria-disabled", Boolean(rank));
    }
  }

  draw();
  const offered = applicants.map(({ id, name }) => make("li", {},
    make("span", { className: "name" }, make("strong", {}, name), shown.late.includes(id) && make("small", { className: "new" }, texts.new)), adders.get(id)));
  element.append(make("div", {}, news, make("p", {}, texts.ranks), make("p", { className: "note" }, texts.rest),
    make(`h${level}`, {}, texts.yours), none, ranked,
    make(`h${level}`, {}, texts.others), ...searchable(shown, { options: applicants }, offered)), keeper.bar);
  return keeper;
}
