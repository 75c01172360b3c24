// The organiser's pages: signing in, sending forms, asking first, and showing progress.
import { make, part } from "./dom.js";

export const page = document.body.dataset;

export function say(text, isProblem = false) {
  part("notice").textContent = text;
  part("foot").classList.toggle("bad", isProblem);
}

// The notice is shown on the page that comes next.
export function go(path, notice = "", isProblem = false) {
  sessionStorage.setItem("notice", JSON.stringify([notice, isProblem]));
  const target = new URL(path, location);
  if (target.pathname !== location.pathname) return location.assign(target);
  history.replaceState(null, "", target);
  location.reload();
}

// Never throws. A reply that is not ok has a detail.
export async function send(path, fields = {}) {
  const body = fields instanceof FormData ? fields : new FormData();
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  body.set("proof", document.querySelector("[name=proof]").value);
  if (!body.has("seen")) body.set("seen", page.seen);
  try {
    const reply = await fetch(path, { method: "POST", body, headers: { Accept: "application/json" } });
    return { ...(await reply.json()), ok: reply.ok, status: reply.status };
  } catch {
    return { ok: false, detail: "The server does not answer, so this may not be saved. What you typed is still here. Try again." };
  }
}

export async function ask(path) {
  const reply = await fetch(path, { headers: { Accept: "application/json" } });
  if (!reply.ok) throw new Error((await reply.json()).detail);
  return reply.json();
}

export function chosenIn(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

export async function isConfirmed(question, yes) {
  part("confirm-text").textContent = question;
  part("confirm-yes").textContent = yes;
  const choice = chosenIn(part("confirm"));
  part("confirm-no").focus(); // so that a second Enter does nothing
  return (await choice) === "yes";
}

async function submit(form, fields) {
  form.setAttribute("aria-busy", "true");
  const reply = await send(form.getAttribute("action"), fields);
  if (reply.ok) return go(reply.go, reply.notice);
  form.removeAttribute("aria-busy");
  const again = (label, name, value) =>
    make("button", { type: "button", onclick: () => (fields.set(name, value), submit(form, fields)) }, label);
  const buttons = (reply.answers ?? []).map(([value, label]) => again(label, reply.question, value));
  if (reply.seen !== undefined) {
    buttons.push(make("button", { type: "button", onclick: () => location.reload() }, "Show me the page as it is now"));
    if (!form.matches(".action")) buttons.push(again("Save mine all the same", "seen", reply.seen));
  }
  const text = reply.detail.replace(/^\p{Ll}(?=\p{Ll}* )/u, (letter) => letter.toUpperCase());
  const refusal = make("div", { className: `refusal ${reply.question ? "warnings" : "problem"}`, role: "alert", tabIndex: -1 });
  refusal.append(make("p", {}, text), make("div", { className: "row" }, ...buttons));
  form.querySelector(".refusal")?.remove();
  form.insertBefore(refusal, form.querySelector(":scope > .tried"));
  refusal.focus();
}

addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  const question = submitter?.dataset.confirm ?? form.querySelector("input[data-confirm]:checked")?.dataset.confirm;
  if (form.hasAttribute("aria-busy") || (question && !(await isConfirmed(question, submitter.textContent)))) return;
  submit(form, new FormData(form, submitter));
});

// A part with data-if shows only while that field is filled, or has one of the values in data-is, and never with that in data-not.
export function showWhatApplies(form) {
  for (const each of form.querySelectorAll("[data-if]")) {
    const { value } = form.elements[each.dataset.if];
    each.hidden = each.dataset.is ? !each.dataset.is.split(" ").includes(value) : !value || value === each.dataset.not;
  }
}

async function signIn(key) {
  const reply = await fetch("/session", { method: "POST", body: key, headers: { Accept: "application/json" } });
  const poll = key.match(/^([0-9a-f]{16})\./)?.[1];
  if (reply.ok) return go(poll && !location.pathname.includes(poll) ? `/polls/${poll}` : location.pathname);
  const text = reply.status === 401 ? "That is not the key. The link may have been replaced." : (await reply.json()).detail;
  if (part("wrong")) Object.assign(part("wrong"), { hidden: false, textContent: text });
  else say(text, true);
}

function takeKeyFromLink() {
  if (!location.hash.startsWith("#key=")) return;
  const key = decodeURIComponent(location.hash.slice(5));
  history.replaceState(null, "", location.pathname);
  signIn(key);
}

async function follow(bar) {
  const text = bar.parentNode.querySelector(".progress-text");
  try {
    const news = await ask(bar.dataset.from);
    if (!news) return location.reload();
    [text.textContent, bar.value] = [news.text, news.part];
  } catch {
    text.textContent = "The server does not answer. Trying again…";
  }
  setTimeout(follow, 400, bar);
}

takeKeyFromLink();
addEventListener("hashchange", takeKeyFromLink);
addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("change", ({ target }) => target.form && showWhatApplies(target.form));
addEventListener("focusin", ({ target }) => target.matches?.("[data-selects]") && target.select());
[...document.forms].forEach(showWhatApplies);
document.querySelectorAll("progress[data-from]").forEach(follow);
document.querySelector("[data-prints]")?.addEventListener("click", () => print());
part("dismiss").addEventListener("click", () => say(""));
part("sign-in")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const [typed, inLink] = part("key").value.split("#key=");
  signIn(inLink ? decodeURIComponent(inLink) : typed);
});

const section = part(location.hash.slice(1));
if (section?.matches("details")) section.open = true;

const zone = document.querySelector("select[data-local]");
const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (zone && [...zone.options].some((option) => option.value === ownZone)) zone.value = ownZone;

const notice = JSON.parse(sessionStorage.getItem("notice") ?? "null");
sessionStorage.removeItem("notice");
if (notice) say(...notice);
part("foot").classList.toggle("of-the-page", Boolean(notice?.[0]));
