// A supervisor's page.
import { drawApplicants } from "./applicants.js";
import { filled } from "./choices.js";
import { make } from "./dom.js";
import { visit } from "./visitor.js";

visit("/api/ranking", (root, shown, unsaved, save) => {
  const { texts, applicants } = shown;
  const say = (className, text) => root.append(make("p", { className }, text));
  root.append(make("p", {}, make("strong", {}, filled(texts.for, { name: shown.name }))));
  if (shown.options.length) say("note", shown.options.join(" · "));
  if (!shown.is_open) {
    const names = new Map(applicants.map(({ id, name }) => [id, name]));
    say("verdict", texts.closed);
    if (shown.tiers.length) root.append(make("h2", {}, texts.yours), make("ol", {}, ...shown.tiers.map((tier) => make("li", {}, tier.map((id) => names.get(id)).join(" = ")))));
    return null;
  }
  say("verdict", [applicants.length ? texts.private : texts.nothing, shown.may_grow && texts.more].filter((text) => text).join(" "));
  return applicants.length ? drawApplicants(root, shown, save, 2, unsaved) : null;
});
