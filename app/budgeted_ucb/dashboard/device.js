// One device: its counts, and its latest decisions over time.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason, state } from "./attention.js";
import { confirmThen } from "./confirm.js";
import { groupLink, mount, note, update } from "./dom.js";
import { ago, count, figure, percent } from "./format.js";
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
        question: `Reset ${name}?`,
        consequence:
          "It forgets what it has learned and explores again, which may break its cap. " +
          "Its settings, log and counts stay. This cannot be undone.",
        verb: "Reset",
      },
      () => change("POST", `${path}/reset`).then(refresh),
    ),
  );

  let shown = null;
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
    showCounts(parts, data.device, data.log);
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

function showCounts(parts, device, log) {
  const settings = [
    device.policy,
    `${device.levels.length} levels`,
    `risk ${figure(100 * device.risk)}%`,
    device.target_reward === null
      ? `cost weight ${figure(device.cost_weight)}`
      : `target reward ${figure(device.target_reward)}`,
    `rounds per change ${count(device.rounds_per_change)}`,
  ];
  update(parts.state, state(device));
  update(parts.group, ...(device.group ? ["group ", groupLink(device.group), " ·"] : []));
  update(parts.settings, settings.join(" · "));
  update(parts.rounds, count(device.rounds), note(`last heard: ${ago(device.last_heard_at)}`));
  update(parts.reward, figure(device.recent_reward), note(`last level ${figure(device.last_level)}`));
  const lostHere = log.reduce((sum, entry) => sum + (entry.lost ?? 0), 0);
  update(parts.lost, count(device.lost), note(`${count(lostHere)} in these rounds`));
  update(parts.violations, count(device.violations), note(percent(device.violation_rate)));
  update(parts.recent, percent(device.recent_violation_rate), note(`budget ${percent(device.budget)}`));
  update(parts.unanswered, count(passedOver(device, log)), note(`and ${count(device.expired)} timed out`));
}

// Open decisions but the latest, which in the one-call loop is always waiting for the next packet.
function passedOver(device, log) {
  const open = device.rounds - device.feedbacks - device.expired;
  const latest = log.find((entry) => entry.round === device.rounds);
  // The log is fetched beside the counts, and may be a round behind them.
  const isLatestOpen = (latest?.status ?? "open") === "open";
  return Math.max(0, open - isLatestOpen);
}
