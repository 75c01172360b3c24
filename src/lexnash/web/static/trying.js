// A form with data-tried-at shows what it would do, each time that it is changed.
import { make } from "./dom.js";
import { say, send } from "./organiser.js";

for (const form of document.querySelectorAll("form[data-tried-at]")) {
  const view = form.querySelector(".tried");
  let [latest, timer] = [0, 0];

  async function show() {
    const turn = ++latest;
    view.setAttribute("aria-busy", "true");
    const reply = await send(form.dataset.triedAt, new FormData(form));
    if (turn !== latest) return;
    view.removeAttribute("aria-busy");
    if (!reply.ok) return say(reply.detail, true);
    const focused = view.contains(document.activeElement) ? document.activeElement : null;
    const { scrollLeft, scrollTop } = view.querySelector(".cells") ?? {};
    view.innerHTML = reply.view; // the server's own template, in which all text is escaped
    view.querySelector(".cells")?.scrollTo(scrollLeft, scrollTop);
    const same = focused && (form.elements[focused.name] ?? view.querySelector("select"));
    if (focused?.matches("input:not([type])")) same.value = focused.value; // it may be half typed
    same?.focus({ preventScroll: true });
  }

  function showSoon() {
    latest++;
    clearTimeout(timer);
    timer = setTimeout(show, 250);
  }

  form.addEventListener("change", ({ target }) => {
    if (view.contains(target)) view.append(make("input", { type: "hidden", name: "touched", value: target.name }));
    if (!target.matches("textarea")) showSoon();
  });
  form.addEventListener("input", ({ target }) => target.matches("textarea") && showSoon());
  // Enter in a field tries it, and saves nothing.
  view.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault();
    event.target.dispatchEvent(new Event("change", { bubbles: true }));
  });
  form.addEventListener("click", ({ target }) => {
    if (!target.dataset.reading) return;
    view.querySelectorAll("[name=touched]").forEach((each) => each.remove());
    form.elements.reading.value = target.dataset.reading;
    show();
  });
}
