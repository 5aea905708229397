// A device's latest decisions, plotted over time.

import { draw } from "./charts.js";
import { update } from "./dom.js";
import { count, figure, percent } from "./format.js";
import { runningReward } from "./readings.js";

const MODES = ["safe", "explore", "fallback"];
const MEAN_OF = 20;
const USUAL_MARGIN_DB = 20;

export function showHistory(parts, device, log) {
  const series = (mark, tone, field, keep = () => true) => ({
    mark,
    tone,
    points: log.filter(keep).map((entry) => [entry.round, entry[field] ?? null]),
  });
  // Every chart spans the same rounds, answered or not, so that they can be read together.
  const x = { name: "round", whole: true, format: count, include: log.map((entry) => entry.round) };
  const common = { x, empty: "No decisions yet" };
  const violations = log.filter((entry) => entry.violated).length;
  const losses = log.filter((entry) => entry.lost);
  const lostReward = device.missing_reward ?? 0;
  update(parts.meanLegend, `mean of the last ${MEAN_OF} packets`);
  draw(parts.rewardChart, {
    ...common,
    label: `Reward, recently ${figure(device.recent_reward)}`,
    empty: "No rewards in these rounds",
    y: { readings: log.map((entry) => entry.reward), include: losses.length ? [lostReward] : [] },
    series: [
      series("dot", "safe", "reward"),
      {
        mark: "ring",
        tone: "loss",
        points: losses.map((entry) => [entry.round, lostReward]),
        titles: losses.map((entry) => `${count(entry.lost)} lost`),
      },
      { mark: "line", tone: "mean", points: runningReward(log, lostReward, MEAN_OF) },
    ],
  });
  const margins = log.map((entry) => entry.margin_db).filter(Number.isFinite);
  parts.margins.hidden = !margins.length;
  draw(parts.marginChart, {
    ...common,
    label: `Signal margin, most recently ${figure(margins.at(-1))} dB`,
    y: { readings: margins, usual: USUAL_MARGIN_DB },
    series: [{ mark: "across", tone: "cap", points: [[0, 0]] }, series("dot", "safe", "margin_db")],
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
    series: [
      ...MODES.map((mode) => series("dot", mode, "level", (entry) => entry.mode === mode)),
      series("ring", "loss", "used_level", (entry) => entry.used_level !== entry.level),
    ],
  });
  draw(parts.budgetChart, {
    ...common,
    label: `Violation rate ${percent(device.violation_rate)}, budget ${percent(device.budget)}`,
    y: { include: [0, 0.01], format: percent },
    series: [series("line", "cap", "budget"), series("line", "safe", "violation_rate")],
  });
}
