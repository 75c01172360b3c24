// The page of the rules: the lists of names in a sentence, and the check for a clash.
import { make, part } from "./dom.js";
import { ask, page } from "./organiser.js";

// Each name that is chosen becomes a button that takes it out again. What is only typed is sent too.
function setUpPicker(picker) {
  const field = picker.querySelector("input");
  const add = (name) => {
    const chosen = make("span", {}, make("input", { type: "hidden", name: picker.dataset.name, value: name }));
    const remove = () => (chosen.remove(), field.focus());
    chosen.append(make("button", { type: "button", "aria-label": `Take out ${name}`, onclick: remove }, `${name} ×`));
    field.before(chosen);
    field.value = "";
  };
  JSON.parse(picker.dataset.chosen).forEach(add);
  field.addEventListener("input", ({ inputType }) => {
    const isFromTheList = !inputType || inputType === "insertReplacementText";
    if (isFromTheList && field.value) add(field.value);
  });
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !field.value.trim()) return;
    event.preventDefault();
    add(field.value.trim());
  });
}

async function check() {
  const slow = setTimeout(() => (part("checked").textContent = "Checking that they can all be kept…"), 300);
  const found = await ask(`${page.here}/rules/check`).catch(() => null);
  clearTimeout(slow);
  part("checked").textContent = !found ? "" : found.clashes ? "They clash: see above." : "No clash was found.";
  if (!found?.clashes) return;
  part("top").innerHTML = found.top;
  for (const rule of document.querySelectorAll("[data-rule]")) rule.classList.toggle("clashing", found.rules.includes(+rule.dataset.rule));
}

const editor = part("editor");
document.querySelectorAll(".picker").forEach(setUpPicker);
editor?.addEventListener("change", ({ target }) => {
  if (target.dataset.fills) editor.querySelector(`[list][name="${target.dataset.fills}"]`).setAttribute("list", `values-${target.value}`);
});
editor?.querySelector("select, input:not([type=hidden]), button").focus();
if (!editor && !document.querySelector("#work > .problem")) check();
