"use strict";

async function signIn(key) {
  const reply = await fetch("/session", { method: "POST", body: key });
  if (reply.ok) location.replace(location.pathname.match(/^\/polls\/\w+/)?.[0] ?? "/");
  else document.getElementById("wrong")?.removeAttribute("hidden");
}

function takeKeyFromLink() {
  if (!location.hash.startsWith("#key=")) return;
  const key = decodeURIComponent(location.hash.slice(5));
  history.replaceState(null, "", location.pathname);
  signIn(key);
}

takeKeyFromLink();
addEventListener("hashchange", takeKeyFromLink);
document.getElementById("sign-in")?.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(document.getElementById("key").value);
});

const picker = document.querySelector("[data-submits]");
if (picker) {
  picker.addEventListener("change", () => picker.form.requestSubmit());
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    picker.files = event.dataTransfer.files;
    picker.form.requestSubmit();
  });
}

async function follow(bar) {
  const stage = document.getElementById("stage");
  try {
    const reply = await fetch(bar.dataset.from);
    const news = reply.ok ? await reply.json() : null;
    if (!news) return location.reload();
    const gap = news.gap === null ? "" : `, within ${(100 * news.gap).toPrecision(2)}% of the best`;
    stage.textContent = `${news.stage}${gap}, ${news.seconds.toFixed(0)} s`;
    if (news.total) bar.value = news.count / news.total;
    else bar.removeAttribute("value");
  } catch {
    stage.textContent = "the server does not answer";
  }
  setTimeout(follow, 400, bar);
}

document.querySelectorAll("progress[data-from]").forEach(follow);
