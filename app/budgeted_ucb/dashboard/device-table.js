// The fleet's table. A column is left out if it says nothing about any device shown.

import { state } from "./attention.js";
import { cell, deviceLink, element, groupLink, label, note, update } from "./dom.js";
import { ago, count, date } from "./format.js";
import { countsDeliveries, deliveryText, hidesFailures, levelName, rewardText, withUnit } from "./terms.js";

const tick = (name, value) => element("input", { type: "checkbox", "aria-label": `Select ${name}`, value });
const described = (d) => element("span", {}, deviceLink(d), ...(d.note ? [element("small", { class: "remark" }, label(d.note))] : []));
const delivered = (d) => element("span", {}, deliveryText(d, hidesFailures(d)), ...(d.excused ? [note(`${count(d.excused)} excused`)] : []));

// A silent device's figures are from before it stopped.
const recent = (device, text) =>
  device.attention === "silent" ? element("s", { class: "hint", title: "Before it fell silent" }, text) : text;
const hasReward = (device) => device.recent_reward !== null;
const rewardHeading = (devices) => (devices.filter(hasReward).every(countsDeliveries) ? "Lately" : "Recent reward");

// [heading, classes, content, whether it says anything about this device]
const COLUMNS = [
  [() => tick("all", ""), "tick for-updaters", (d) => tick(d.device_id, d.device_id)],
  ["Device", "", described],
  ["Group", "wide hint short", (d) => groupLink(d.group), (d) => d.group],
  ["Cohort", "widest hint short", (d) => label(d.cohort), (d) => d.cohort],
  ["Last level", "wide short", (d) => label(levelName(d, d.reported_level ?? d.last_level)), (d) => d.last_level !== null],
  ["Delivered", "number", delivered, (d) => d.heard],
  [rewardHeading, "number wide", (d) => recent(d, rewardText(d, d.recent_reward)), hasReward],
  ["Target", "number widest", (d) => rewardText(d, d.target_reward), (d) => d.target_reward !== null],
  ["Cost a packet", "number wide", (d) => label(withUnit(d.mean_cost, d.cost_unit)), (d) => d.mean_cost !== null],
  ["Battery ends", "number wide", (d) => date(d.battery_ends_at), (d) => d.battery_ends_at && !d.retired],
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
