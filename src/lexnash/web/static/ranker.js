// A supervisor's ranking on an organiser's page, to enter it for them.
import { drawApplicants } from "./applicants.js";
import { dataIn, part } from "./dom.js";
import { go, send } from "./organiser.js";

if (part("ballot")) {
  const shown = dataIn("ballot-data");
  const save = async (ranking) => {
    const reply = await send(part("ballot").dataset.path, { ranking, stamp: shown.stamp });
    return reply.ok ? go(reply.go, reply.notice) : reply.detail;
  };
  Object.assign(shown.texts, {
    ranks: "Add the applicants, best first. Press = to put someone level with the one above.",
    rest: "Those who are left out come last, and may still get a place there.",
    late: "New since this was ranked: {names}", yours: "The ranking", others: "The applicants", save: "Save the ranking", saved: "Saved.",
  });
  const form = drawApplicants(part("ballot"), shown, save, 3);
  addEventListener("beforeunload", (event) => form.isUnsaved() && event.preventDefault());
}
