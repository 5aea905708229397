// One device: its counts, and its latest decisions over time.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason } from "./attention.js";
import { confirmDelete, confirmThen } from "./confirm.js";
import { showDays } from "./days.js";
import { showFigures } from "./device-figures.js";
import { mount, update } from "./dom.js";
import { showHistory } from "./history.js";
import { loadWhatIf, showWhatIf } from "./what-if.js";
import { loadWhy, showWhy } from "./why.js";

export function deviceView(name, fleetAddress, { refresh, report }) {
  const parts = mount("device-view", name);
  const path = devicePath(name);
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
  parts.retire.addEventListener("click", () => change("PATCH", path, { retired: !shown.device.retired }).then(refresh, report));
  parts.delete.addEventListener("click", () => confirmDelete(name, parts.name.textContent, () => (location.hash = fleetAddress)));
  parts.levels.addEventListener("toggle", refresh);
  parts.cap.addEventListener("input", refresh);
  parts.axis.addEventListener("change", () => shown && render(shown));
  new ResizeObserver(() => shown && parts.body.isConnected && render(shown)).observe(parts.costChart);

  async function load() {
    const [device, page, history] = await Promise.all([
      get(path),
      get(`${path}/decisions`, { order: "desc", limit: parts.window.value }),
      get(`${path}/history`),
    ]);
    const log = page.items.reverse();
    const [why, answer] = await Promise.all([loadWhy(device, log), parts.levels.open && loadWhatIf(parts, device, log)]);
    return { device, log, days: history.items, why, answer };
  }

  function render(data) {
    const { device, log, days, why, answer } = (shown = data);
    parts.body.hidden = parts.retire.hidden = false;
    update(parts.retire, device.retired ? "Restore" : "Retire");
    showReason(parts, reason(device));
    showFigures(parts, device, log, why[0]);
    showWhy(parts.whyLevel, device, why);
    showDays(parts, days, device.cost_unit ? [device.cost_unit] : []);
    showHistory(parts, device, log);
    if (answer !== false) showWhatIf(parts, device, answer);
  }

  return { load, render };
}

function showReason(parts, found) {
  parts.reason.hidden = !found;
  update(parts.why, found?.why ?? "");
  update(parts.advice, found?.advice ?? "");
}
