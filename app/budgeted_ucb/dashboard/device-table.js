// The fleet's table. A column is left out if it says nothing about any device shown.

import { state } from "./attention.js";
import { cell, deviceLink, element, groupLink, label, update } from "./dom.js";
import { ago, count, percent } from "./format.js";
import { countsDeliveries, levelName, meanCost, rewardText, withUnit } from "./terms.js";

const DEFAULT_POLICY = "budgeted-ucb";

// A silent device's figures are from before it stopped.
const recent = (device, text) =>
  device.attention === "silent" ? element("s", { class: "hint", title: "Before it fell silent" }, text) : text;
const hasReward = (device) => device.recent_reward !== null;

function rewardHeading(devices) {
  const heard = devices.filter(hasReward);
  if (heard.every(countsDeliveries)) return "Delivered";
  return heard.some(countsDeliveries) ? "Delivered, or reward" : "Recent reward";
}

// [heading, classes, content, whether it says anything about this device]
const COLUMNS = [
  ["Device", "", deviceLink],
  ["Group", "wide hint short", (d) => groupLink(d.group), (d) => d.group],
  ["Policy", "widest hint", (d) => d.policy, (d) => d.policy !== DEFAULT_POLICY],
  ["Rounds", "number widest", (d) => count(d.rounds)],
  ["Last level", "wide short", (d) => label(levelName(d, d.last_level)), (d) => d.last_level !== null],
  [rewardHeading, "number", (d) => recent(d, rewardText(d, d.recent_reward)), hasReward],
  ["Target", "number wide", (d) => rewardText(d, d.target_reward), (d) => d.target_reward !== null],
  ["Cost a packet", "number wide", (d) => label(withUnit(meanCost(d), d.cost_unit)), (d) => d.measured],
  ["Over the cap", "number wide", (d) => percent(d.recent_violation_rate), (d) => d.recent_violation_rate >= 0.0005],
  ["Last heard", "hint time", (d) => element("span", { title: d.last_heard_at ?? "" }, ago(d.last_heard_at))],
  ["State", "", state],
];

export function showDevices(parts, devices) {
  const columns = COLUMNS.filter(([, , , applies]) => !applies || devices.some(applies));
  const row = (device) =>
    element(
      "tr",
      {},
      ...columns.map(([, classes, content, applies]) => cell(classes, !applies || applies(device) ? content(device) : "–")),
    );
  const head = ([heading, classes]) => element("th", { class: classes }, heading.call ? heading(devices) : heading);
  update(parts.headings, ...columns.map(head));
  update(parts.rows, ...devices.map(row));
}
