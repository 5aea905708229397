// The figures at the top of the fleet's view.

import { label, note, update } from "./dom.js";
import { count, counted, figure, percent } from "./format.js";
import { countsDeliveries, meanCost, withUnit } from "./terms.js";

// The rate is taken over this many refreshes, which evens out gateways that send in bursts.
const RATE_SAMPLES = 5;
// About five minutes of refreshes.
const MOST_SAMPLES = 200;
const FEWEST_RECENT_PACKETS = 50;
const NAMES = ["delivery", "cost", "attentionCount", "devices", "rate", "violationRate"];

export function figures(parts) {
  let samples = [];
  // The fleet's sums say nothing of units or rewards, so those are taken from the devices seen, by id.
  const seen = new Map();

  function clear() {
    samples = [];
    seen.clear();
    for (const name of NAMES) update(parts[name], "–");
  }

  function show(fleet, devices) {
    samples = [...samples, fleet].slice(-MOST_SAMPLES);
    for (const device of devices) seen.set(device.device_id, device);
    const known = [...seen.values()];
    const units = new Set(known.filter((device) => device.measured && device.cost_unit).map((device) => device.cost_unit));
    showDelivery(parts.delivery, fleet, samples[0], known.some(reportsFailuresAsRewards));
    showCost(parts.cost, fleet, [...units].sort());
    update(parts.attentionCount, count(fleet.needing_attention), note(`of ${counted(fleet.devices, "device")}`));
    parts.attentionCount.classList.toggle("bad", fleet.needing_attention > 0);

    const earlier = samples.at(-RATE_SAMPLES) ?? samples[0];
    const seconds = (fleet.at - earlier.at) / 1000;
    const rate = (fleet.decisions - earlier.decisions) / seconds;
    if (seconds >= 1) update(parts.rate, rate < 10 ? figure(+rate.toFixed(1)) : count(rate));
    const healthy = fleet.devices - fleet.needing_attention;
    const overall = fleet.needing_attention ? [note(`${percent(fleet.violation_rate)} for all`)] : [];
    update(parts.devices, count(fleet.devices));
    update(parts.violationRate, healthy ? percent(fleet.healthy_violation_rate) : "–", ...overall);
  }

  return { clear, show };
}

// Such a failure is a feedback and is not in `lost`, so the fleet's sums count it as delivered.
const reportsFailuresAsRewards = (device) => countsDeliveries(device) && device.total_reward < device.feedbacks;

function showDelivery(part, fleet, earlier, isUpperBound) {
  const sent = fleet.feedbacks + fleet.lost;
  if (!sent) return update(part, "–", note("Nothing has been reported yet."));
  const notes = [`Of ${counted(sent, "packet")} so far, gateways reported ${count(fleet.lost)} as lost.`];
  const [heard, lost] = [fleet.feedbacks - earlier.feedbacks, fleet.lost - earlier.lost];
  if (isUpperBound) {
    notes.push("Failures reported as a reward of 0 are not counted here. The list below has each device’s own share.");
  } else if (fleet.devices === earlier.devices && Math.min(heard, lost) >= 0 && heard + lost >= FEWEST_RECENT_PACKETS) {
    notes.push(`Of the latest ${count(heard + lost)}, ${percent(heard / (heard + lost))} arrived.`);
  }
  if (fleet.attention.silent) notes.push("What silent devices lose is not counted.");
  update(part, `${isUpperBound ? "At most " : ""}${percent(fleet.feedbacks / sent)}`, note(notes.join(" ")));
}

function showCost(part, fleet, units) {
  if (!fleet.measured) return update(part, "–", note("No cost has been reported yet."));
  if (units.length > 1) {
    return update(part, "–", note("These devices use different units: ", label(units.join(", ")), ". Choose a group."));
  }
  const total = label(withUnit(fleet.total_cost, units[0]));
  update(part, label(withUnit(meanCost(fleet), units[0])), note(total, ` in all, over ${counted(fleet.measured, "packet")}.`));
}
