// What the fleet's page and its report both lead with: this week against the last, and each day.

import { get } from "./api.js";
import { showDays, week } from "./days.js";
import { label, note, update } from "./dom.js";
import { count, counted, percent, points } from "./format.js";
import { delivery, deliveryText, hidesFailures, packetCost, withUnit } from "./terms.js";
import { loadFlagged, showFlagged } from "./trouble.js";
import { verdict } from "./verdict.js";

const SAMPLED_DEVICES = 200;
const NO_LAST_WEEK = "There is no earlier week to compare with.";

export function figures(parts, examples) {
  // The fleet's sums say nothing of units or rewards, so those are taken from the devices seen, by id.
  const seen = new Map();
  const cohorts = verdict(parts);

  function clear() {
    seen.clear();
    for (const name of ["delivery", "cost", "attentionCount"]) update(parts[name], "–");
    parts.days.hidden = parts.cohorts.hidden = parts.flagged.hidden = true;
  }

  async function load(scope) {
    const [fleet, history, sample] = await Promise.all([
      get("fleet", scope),
      get("fleet/history", scope),
      seen.size ? { items: [] } : get("devices", { ...scope, limit: SAMPLED_DEVICES }),
    ]);
    return { ...fleet, scope, history, sample: sample.items, flagged: await loadFlagged(fleet, scope, examples) };
  }

  // Returns the units of cost that are in use.
  function show(fleet, devices) {
    for (const device of [...fleet.sample, ...devices]) seen.set(device.device_id, device);
    const known = [...seen.values()];
    const units = [...new Set(known.filter((each) => each.mean_cost !== null && each.cost_unit).map((each) => each.cost_unit))].sort();
    const weeks = [0, 1].map((weeksAgo) => week(fleet.history.items, weeksAgo));
    showDelivery(parts.delivery, fleet, weeks, known.some(hidesFailures));
    showCost(parts.cost, fleet, weeks, units);
    update(parts.attentionCount, count(fleet.needing_attention), note(`of ${counted(fleet.devices, "device")}`));
    parts.attentionCount.classList.toggle("bad", fleet.needing_attention > 0);
    parts.days.hidden = !fleet.history.items.length;
    showDays(parts, fleet.history.items, units);
    cohorts.show(fleet.history.cohorts, fleet.scope, units);
    showFlagged(parts, fleet);
    return units;
  }

  return { clear, load, show };
}

function against(now, before, size, text) {
  if (text(now) === text(before)) return "The same as last week.";
  return `${now > before ? "Up" : "Down"} ${size(Math.abs(now - before))} from ${text(before)} last week.`;
}

function showDelivery(part, fleet, [now, before], isUpperBound) {
  if (!now.heard) return update(part, "–", note("Nothing was reported in the last seven days."));
  const notes = [
    before.heard ? against(delivery(now), delivery(before), points, percent) : NO_LAST_WEEK,
    `${count(now.heard)} arrived and ${count(now.lost)} lost, with ${count(now.excused)} excused.`,
    isUpperBound && "Failures reported as a reward of 0 are not counted here.",
    fleet.attention.silent && "What silent devices lose is not counted.",
  ];
  update(part, deliveryText(now, isUpperBound), ...notes.filter(Boolean).map((each) => note(each)));
}

function showCost(part, fleet, [now, before], units) {
  if (!now.total_cost) return update(part, "–", note("No cost was reported in the last seven days."));
  if (units.length > 1) {
    return update(part, "–", note("These devices use different units: ", label(units.join(", ")), ". Choose a group."));
  }
  const text = (cost) => withUnit(cost, units[0]);
  const share = (change) => percent(change / Math.abs(packetCost(before)));
  const notes = [
    before.total_cost ? against(packetCost(now), packetCost(before), share, text) : NO_LAST_WEEK,
    fleet.measured < fleet.feedbacks && "Reports that gave no cost count as 0 here.",
  ];
  update(part, label(text(packetCost(now))), ...notes.filter(Boolean).map((each) => note(each)));
}
