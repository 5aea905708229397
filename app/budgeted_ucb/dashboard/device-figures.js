// The figures at the top of a device's page, each against what it should be.

import { state } from "./attention.js";
import { element, groupLink, label, note, update } from "./dom.js";
import { ago, count, counted, date, every, figure, fromNow, percent } from "./format.js";
import { wildAmong } from "./readings.js";
import { batteryLeft, countsDeliveries, deliveryText, hidesFailures, levelName, nameOf, rewardText, withUnit } from "./terms.js";

// The page is refreshed no faster, so a report that is this late may only not be shown yet.
const ON_TIME_S = 3;
// Measured costs that differ by a smaller factor may only be noisy.
const CLEAR_COST_RATIO = 1.2;

export function showFigures(parts, device, log, explanation) {
  showSettings(parts, device);
  const target = device.target_reward;
  update(parts.rewardTitle, countsDeliveries(device) ? "Recent packets delivered" : "Recent reward");
  update(
    parts.reward,
    rewardText(device, device.recent_reward),
    note(target === null ? "It has no target." : `Its target is ${rewardText(device, target)}.`),
    ...(device.attention === "silent" && device.recent_reward !== null ? [note("This is from before it fell silent.")] : []),
  );
  update(parts.heard, ago(device.last_heard_at), note(whenDue(device)));
  parts.reward.classList.toggle("bad", ["below_target", "no_reward"].includes(device.attention));
  parts.heard.classList.toggle("bad", device.attention === "silent");
  showSpending(parts.cost, device, log, explanation);
  showBattery(parts.battery, device);

  update(parts.rounds, count(device.rounds));
  update(parts.level, label(levelName(device, device.reported_level ?? device.last_level)));
  update(parts.delivered, deliveryText(device, hidesFailures(device)), note(`${count(device.lost)} lost, ${count(device.excused)} excused`));
  update(parts.violations, count(device.violations), note(`${percent(device.recent_violation_rate)} of recent ones`));
  update(parts.unanswered, count(passedOver(device, log)), note(`and ${count(device.expired)} timed out`));
}

function showSettings(parts, device) {
  const settings = [
    device.cohort && `cohort ${device.cohort}`,
    device.policy,
    counted(device.levels.length, "level"),
    `risk ${figure(100 * device.risk)}%`,
    device.target_reward === null && device.cost_weight && `cost weight ${figure(device.cost_weight)}`,
    device.rounds_per_change > 1 && `rounds per change ${count(device.rounds_per_change)}`,
  ];
  const name = nameOf(device);
  document.title = `${name} · Budgeted UCB`;
  update(parts.name, label(name));
  update(parts.id, name === device.device_id ? "" : `${device.device_id} ·`);
  update(parts.state, state(device));
  update(parts.group, ...(device.group ? ["group ", groupLink(device.group), " ·"] : []));
  update(parts.settings, settings.filter(Boolean).join(" · "));
  parts.note.hidden = !device.note;
  update(parts.note, element("strong", {}, "Note: "), label(device.note ?? ""));
}

function showBattery(part, device) {
  part.parentNode.hidden = device.battery_capacity === null;
  part.classList.toggle("bad", device.attention === "battery_short");
  const due = device.battery_until ? ` It should last to ${date(device.battery_until)}.` : "";
  update(part, device.battery_ends_at ? date(device.battery_ends_at) : "No forecast yet", note(`${batteryLeft(device)} is left.${due}`));
}

function whenDue({ last_heard_at: heard, report_interval_s: interval, retired }) {
  if (retired) return "It is retired, so no report is due.";
  if (interval === null) return "Set report_interval_s to be told if it falls silent.";
  const schedule = `It reports ${every(interval)}.`;
  if (!heard) return schedule;
  const left = interval - (Date.now() - Date.parse(heard)) / 1000;
  if (Math.abs(left) < ON_TIME_S) return `${schedule} The next is due now.`;
  return `${schedule} The next ${left > 0 ? "is" : "was"} due ${fromNow(left)}.`;
}

function showSpending(part, device, log, explanation) {
  const readings = log.map((entry) => entry.cost).filter(Number.isFinite);
  const isWild = wildAmong(readings, Math.max(0, ...(device.costs ?? [])));
  const costs = readings.filter((cost) => !isWild(cost));
  const spent = costs.length ? costs.reduce((sum, cost) => sum + cost) / costs.length : device.mean_cost;
  if (spent === null) return update(part, "–", note("No cost has been reported yet."));
  const top = costsFall(device) ? 0 : device.levels.length - 1;
  const measured = device.arms[top].mean_cost;
  const most = measured ?? explanation?.arms[top]?.cost ?? null;
  const against =
    most > 0 && spent >= 0
      ? [
          `That is ${percent(spent / most)} of the ${measured === null ? "estimated " : ""}`,
          label(withUnit(most, device.cost_unit)),
          " of its highest level, ",
          label(levelName(device, device.levels[top])),
          ".",
        ]
      : ["There is no cost of its highest level to compare with."];
  update(part, label(withUnit(spent, device.cost_unit)), note(...against));
}

// Where levels are power indices, the lowest number is the highest power.
function costsFall({ costs, arms }) {
  if (costs) return costs[0] > costs.at(-1);
  const measured = arms.map((arm) => arm.mean_cost).filter((cost) => cost > 0);
  return measured[0] > CLEAR_COST_RATIO * measured.at(-1);
}

// Open decisions but the latest, which in the one-call loop is always waiting for the next packet.
function passedOver(device, log) {
  const open = device.rounds - device.feedbacks - device.expired;
  const latest = log.find((entry) => entry.round === device.rounds);
  // The log is fetched beside the counts, and may be a round behind them or ahead.
  const isLatestOpen = latest !== log.at(-1) || (latest?.status ?? "open") === "open";
  return Math.max(0, open - isLatestOpen);
}
