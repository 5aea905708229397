// A device's latest decisions, plotted over time.

import { dateAxis, levelAxis } from "./axes.js";
import { draw } from "./charts.js";
import { label, update } from "./dom.js";
import { count, figure, percent } from "./format.js";
import { runningReward } from "./readings.js";
import { countsDeliveries, levelName, rewardText } from "./terms.js";

const MODES = ["safe", "explore", "fallback"];
const MEAN_OF = 20;
const USUAL_MARGIN_DB = 20;

export function showHistory(parts, device, log) {
  const byDate = parts.axis.value === "date";
  const at = (entry) => (byDate ? Date.parse(entry.decided_at) : entry.round);
  const series = (mark, tone, field, keep = () => true) => ({
    mark,
    tone,
    points: log.filter(keep).map((entry) => [at(entry), entry[field] ?? null]),
  });
  // Every chart spans the same rounds, answered or not, so that they can be read together.
  const x = byDate ? dateAxis(log.map(at)) : { name: "round", whole: true, format: count, include: log.map(at) };
  const common = { x, empty: "No decisions yet" };
  const violations = log.filter((entry) => entry.violated).length;
  const losses = log.filter((entry) => entry.lost);
  const lostReward = device.missing_reward ?? 0;
  update(parts.meanLegend, `mean of the last ${MEAN_OF} packets`);
  update(parts.rewardHeading, countsDeliveries(device) ? "Delivery" : "Reward");
  update(parts.costHeading, "Cap and measured cost", ...(device.cost_unit ? [", ", label(device.cost_unit)] : []));
  parts.targetLegend.hidden = device.target_reward === null;
  draw(parts.rewardChart, {
    ...common,
    label: `Reward, recently ${figure(device.recent_reward)}`,
    empty: "No rewards in these rounds",
    y: {
      readings: log.map((entry) => entry.reward),
      include: countsDeliveries(device) ? [0, 1] : losses.length ? [lostReward] : [],
      format: (reward) => rewardText(device, reward).replace(".0%", "%"),
    },
    series: [
      { mark: "across", tone: "cap", points: [[0, device.target_reward]], limit: "target" },
      series("dot", "safe", "reward"),
      {
        mark: "ring",
        tone: "loss",
        points: losses.map((entry) => [at(entry), lostReward]),
        titles: losses.map((entry) => `${count(entry.lost)} lost`),
      },
      { mark: "line", tone: "mean", points: runningReward(log, lostReward, MEAN_OF).map(([entry, mean]) => [at(entry), mean]) },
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
    y: { readings: log.map((entry) => entry.cost), usual: Math.max(0, ...(device.costs ?? [])) },
    label: `Cap and cost: ${violations} violations in the last ${log.length} rounds`,
    series: [
      { ...series("ceiling", "cap", "cap"), limit: "cap" },
      series("dot", "safe", "cost", (entry) => !entry.violated),
      series("cross", "violation", "cost", (entry) => entry.violated),
    ],
  });
  draw(parts.levelChart, {
    ...common,
    label: `Level chosen, most recently ${levelName(device, log.at(-1)?.level)}`,
    y: levelAxis(device),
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
