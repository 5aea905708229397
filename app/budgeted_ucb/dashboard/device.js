// One device: its counts, and its latest decisions over time.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason, state } from "./attention.js";
import { draw } from "./charts.js";
import { confirmThen } from "./confirm.js";
import { mount, note, update } from "./dom.js";
import { ago, count, figure, percent } from "./format.js";
import { runningMean } from "./readings.js";
import { whatIf } from "./what-if.js";

const MODES = ["safe", "explore", "fallback"];
const MEAN_OF = 20;

export function deviceView(name, fleetAddress, { refresh, report }) {
  const parts = mount("device-view", name);
  const path = devicePath(name);
  const explorer = whatIf(parts, path, report);
  parts.name.textContent = name;
  parts.back.href = fleetAddress;
  parts.meanLegend.textContent = `mean of the last ${MEAN_OF}`;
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
    showCounts(parts, data.device);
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

function showCounts(parts, device) {
  const settings = [
    device.policy,
    `${device.levels.length} levels`,
    `risk ${figure(100 * device.risk)}%`,
    `cost weight ${figure(device.cost_weight)}`,
  ];
  update(parts.state, state(device));
  update(parts.settings, settings.join(" · "));
  update(parts.rounds, count(device.rounds), note(`last heard: ${ago(device.last_heard_at)}`));
  update(parts.reward, figure(device.recent_reward), note(`last level ${figure(device.last_level)}`));
  update(parts.violations, count(device.violations), note(percent(device.violation_rate)));
  update(parts.recent, percent(device.recent_violation_rate), note(`budget ${percent(device.budget)}`));
  const open = device.rounds - device.feedbacks - device.expired;
  update(parts.unanswered, count(open), note(`and ${count(device.expired)} timed out`));
}

function showHistory(parts, device, log) {
  const series = (mark, tone, field, keep = () => true) => ({
    mark,
    tone,
    points: log.filter(keep).map((entry) => [entry.round, entry[field]]),
  });
  const common = { x: { name: "round", whole: true, format: count }, empty: "No decisions yet" };
  const violations = log.filter((entry) => entry.violated).length;
  const rewards = series("dot", "safe", "reward");
  draw(parts.rewardChart, {
    ...common,
    label: `Reward, recently ${figure(device.recent_reward)}`,
    empty: "No rewards in these rounds",
    y: { readings: log.map((entry) => entry.reward) },
    series: [rewards, { mark: "line", tone: "mean", points: runningMean(rewards.points, MEAN_OF) }],
  });
  draw(parts.costChart, {
    ...common,
    y: { readings: log.flatMap((entry) => [entry.cap, entry.cost]) },
    label: `Cap and cost: ${violations} violations in the last ${log.length} rounds`,
    series: [
      series("ceiling", "cap", "cap"),
      series("dot", "safe", "cost", (entry) => !entry.violated),
      series("cross", "violation", "cost", (entry) => entry.violated),
    ],
  });
  draw(parts.levelChart, {
    ...common,
    label: `Level chosen, most recently ${figure(log.at(-1)?.level ?? null)}`,
    y: { include: [device.levels[0], device.levels.at(-1)] },
    series: MODES.map((mode) => series("dot", mode, "level", (entry) => entry.mode === mode)),
  });
  draw(parts.budgetChart, {
    ...common,
    label: `Violation rate ${percent(device.violation_rate)}, budget ${percent(device.budget)}`,
    y: { include: [0, 0.01], format: percent },
    series: [series("line", "cap", "budget"), series("line", "safe", "violation_rate")],
  });
}
