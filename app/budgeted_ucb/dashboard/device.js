// One device: its counts, and its latest decisions over time.

import { download, get } from "./api.js";
import { draw } from "./charts.js";
import { element, mount, update } from "./dom.js";
import { count, figure, percent, state } from "./format.js";
import { whatIf } from "./what-if.js";

const MODES = ["safe", "explore", "fallback"];

export function deviceView(name, fleetAddress, { refresh, report }) {
  const parts = mount("device-view", name);
  const path = `devices/${encodeURIComponent(name)}`;
  const explorer = whatIf(parts, refresh);
  parts.name.textContent = name;
  parts.back.href = fleetAddress;
  parts.window.addEventListener("change", refresh);
  parts.download.addEventListener("click", () =>
    download(`${path}/decisions`, { format: "csv" }, `${name}.csv`).catch(report),
  );

  let shown = null;
  new ResizeObserver(() => shown && parts.body.isConnected && render(shown)).observe(parts.costChart);

  async function load() {
    const [device, page] = await Promise.all([
      get(path),
      get(`${path}/decisions`, { order: "desc", limit: parts.window.value }),
    ]);
    const log = page.items.reverse();
    const cap = explorer.cap(device, log);
    const explanation = cap === null ? null : await get(`${path}/explain`, { cap });
    return { device, log, explanation };
  }

  function render(data) {
    shown = data;
    parts.body.hidden = false;
    showCounts(parts, data.device);
    showHistory(parts, data.device, data.log);
    explorer.render(data);
  }

  return { load, render };
}

function showCounts(parts, device) {
  const note = (text) => element("small", {}, ` ${text}`);
  const settings = [
    device.policy,
    `${device.levels.length} levels`,
    `risk ${figure(100 * device.risk)}%`,
    `cost weight ${figure(device.cost_weight)}`,
  ];
  update(parts.state, state(device));
  update(parts.settings, settings.join(" · "));
  update(parts.rounds, count(device.rounds));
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
  draw(parts.costChart, {
    ...common,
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
