// What the pages of participants and supervisors share. A link has the token after #.
// A typed code is exchanged for it, and stays out of the history.
import { make, part } from "./dom.js";

// `draw` takes what the server shows and what was not yet saved, and gives the form if there is one.
export function visit(api, draw) {
  const root = part("ballot");
  let secret = location.hash.slice(1);
  let language = sessionStorage.getItem("language") ?? "";
  let texts = { offline: "The server does not answer. Nothing was saved. Try again." };
  let form = null;

  async function ask(path, options) {
    const headers = { Authorization: `Bearer ${encodeURIComponent(secret)}` };
    try {
      const reply = await fetch(`${api}/${path}?lang=${language}`, { ...options, headers });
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
    const leave = secret && make("button", { onclick: () => location.replace(location.pathname) }, texts.leave);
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

  async function save(body) {
    const reply = await ask("details", { method: "PUT", body });
    if (reply.status === 412) open(JSON.parse(body)).then(() => form?.tell(reply.detail, "problem"));
    return reply.ok ? "" : reply.detail;
  }

  async function open(unsaved, typed) {
    if (!secret) return askForCode();
    const shown = await ask("details");
    if (!shown.ok) return form ? form.tell(shown.detail, "problem") : askForCode(shown.detail, typed);
    secret = shown.token;
    begin(shown, shown.title);
    form = draw(root, shown, unsaved, save);
  }

  addEventListener("hashchange", () => location.reload());
  addEventListener("beforeunload", (event) => form?.isUnsaved() && event.preventDefault());
  open();
}
