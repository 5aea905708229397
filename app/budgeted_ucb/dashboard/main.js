// Shows the view that the address names, and keeps it fresh.
//
// A view is { load, render }. `load` only fetches, so an answer that comes late can be dropped.

import { key, Refusal, rights } from "./api.js";
import { deviceView } from "./device.js";
import { badge, mount, update } from "./dom.js";
import { fleetView } from "./fleet.js";
import { reportView } from "./report.js";

const REFRESH_MS = 1500;

const [status, trouble, pause, forgetKey] = ["status", "trouble", "pause", "forget-key"].map((id) =>
  document.getElementById(id),
);
let view = null;
let paused = false;
let latest = 0;
let timer;
let fleetAddress = "#/";

async function refresh() {
  clearTimeout(timer);
  if (!view) return;
  const turn = ++latest;
  const outcome = await view.load().then((data) => ({ data }), (error) => ({ error }));
  if (turn !== latest) return;
  if (!paused && !document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  report(outcome.error);
  if (!outcome.error) view.render(outcome.data);
}

function report(error) {
  if (error instanceof Refusal && error.needsKey) return askForKey(error);
  update(trouble, error?.message ?? "");
  trouble.hidden = !error;
  const live = error ? badge("bad", "Retrying") : badge("good", "Live");
  update(status, paused ? badge("hint", "Paused") : live);
}

function askForKey(refusal) {
  const parts = mount("key-view", "Key needed");
  if (key.get()) parts.refusal.textContent = refusal.message;
  key.forget();
  delete document.body.dataset.rights;
  view = null;
  latest++;
  trouble.hidden = pause.hidden = forgetKey.hidden = true;
  update(status);
  const form = document.querySelector("form");
  form.elements.key.focus();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    key.set(form.elements.key.value.trim());
    useKey();
  });
}

function show() {
  const [, name] = location.hash.match(/^#\/devices\/(.+)/) ?? [];
  const page = { refresh, report };
  if (name) view = deviceView(name, fleetAddress, page);
  else if (location.hash.startsWith("#/report")) view = reportView(fleetAddress);
  else view = fleetView({ ...page, remember: (address) => (fleetAddress = address) });
  pause.hidden = false;
  forgetKey.hidden = !key.get();
  refresh();
}

async function useKey() {
  const asked = key.get();
  delete document.body.dataset.rights;
  show();
  const granted = await rights();
  if (asked === key.get()) document.body.dataset.rights = granted;
}

pause.addEventListener("click", () => {
  paused = !paused;
  pause.textContent = paused ? "Resume" : "Pause";
  refresh();
});
forgetKey.addEventListener("click", () => {
  key.forget();
  useKey();
});
addEventListener("hashchange", () => {
  show();
  document.querySelector("h1").focus();
});
document.addEventListener("visibilitychange", () => paused || refresh());
useKey();
