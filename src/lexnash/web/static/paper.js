// The ballot on an organiser's page: to enter an answer from paper, or only to try it.
import { drawChoices } from "./choices.js";
import { dataIn, part } from "./dom.js";
import { go, send } from "./organiser.js";

const ballot = dataIn("ballot-data");
const { path } = part("ballot").dataset;

async function save(answer) {
  const reply = await send(path, { answer, stamp: ballot.stamp });
  return reply.ok ? go(reply.go, reply.notice) : reply.detail;
}

if (path) Object.assign(ballot.texts, { yours: "Their choices", save: "Save their answer", saved: "Saved." });
const form = drawChoices(part("ballot"), ballot, path && save, 3);
addEventListener("beforeunload", (event) => path && form.isUnsaved() && event.preventDefault());
