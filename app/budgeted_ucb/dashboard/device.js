// One device: its counts, and its latest decisions over time.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason } from "./attention.js";
import { confirmThen } from "./confirm.js";
import { showFigures } from "./device-figures.js";
import { mount, update } from "./dom.js";
import { showHistory } from "./history.js";
import { whatIf } from "./what-if.js";

export function deviceView(name, fleetAddress, { refresh, report }) {
  const parts = mount("device-view", name);
  const path = devicePath(name);
  const explorer = whatIf(parts, path, report);
  parts.name.textContent = name;
  parts.back.href = fleetAddress;
  parts.window.addEventListener("change", refresh);
  parts.download.addEventListener("click", () => downloadLog(name).catch(report));
  parts.reset.addEventListener("click", () =>
    confirmThen(
      {
        question: `Reset ${parts.name.textContent}?`,
        consequence:
          "It forgets what it has learned and explores again, which may break its cap. " +
          "Its settings, log and counts stay. This cannot be undone.",
        verb: "Reset",
      },
      () => change("POST", `${path}/reset`).then(refresh),
    ),
  );

  let shown = null;
  parts.axis.addEventListener("change", () => shown && render(shown));
  new ResizeObserver(() => shown && parts.body.isConnected && render(shown)).observe(parts.costChart);

  async function load() {
    const [device, page] = await Promise.all([
      get(path),
      get(`${path}/decisions`, { order: "desc", limit: parts.window.value }),
    ]);
    const log = page.items.reverse();
    return { device, log, answer: await explorer.load(device, log) };
  }

  function render(data) {
    shown = data;
    parts.body.hidden = false;
    showReason(parts, reason(data.device));
    showFigures(parts, data.device, data.log, data.answer.explanation);
    showHistory(parts, data.device, data.log);
    explorer.render(data.answer);
  }

  return { load, render };
}

function showReason(parts, found) {
  parts.reason.hidden = !found;
  update(parts.why, found?.why ?? "");
  update(parts.advice, found?.advice ?? "");
}
