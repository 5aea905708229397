// Why a device needs attention, in words.

import { badge } from "./dom.js";
import { ago, count, date, every, percent } from "./format.js";
import { countsDeliveries, rewardText } from "./terms.js";

// In the service's order, the most urgent first.
export const REASONS = {
  silent: {
    tone: "bad",
    name: "Silent",
    why: (device) =>
      `It should report ${every(device.report_interval_s)}, but ` +
      (device.last_heard_at ? `was last heard ${ago(device.last_heard_at)}.` : "has never been heard."),
    advice: "Check its battery, and that its gateway is online. If it is no longer in use, retire it.",
  },
  unanswered: {
    tone: "warn",
    name: "Unanswered",
    why: (device) => `It asks for levels, but no feedback follows. Last heard: ${ago(device.last_heard_at)}.`,
    advice: "Check that its gateway reports each outcome. It cannot learn without them.",
  },
  violating: {
    tone: "bad",
    name: "Over its cap",
    why: (device) =>
      `${percent(device.recent_violation_rate)} of its recent costs broke the cap, ` +
      `against ${percent(Math.max(device.budget, device.risk))} allowed.`,
    advice: "Check its battery and its meter, that it uses the level it is given, and that its policy heeds the cap.",
  },
  nothing_fits: {
    tone: "warn",
    name: "No level fits",
    why: (device) => `No level has fitted for ${count(device.fallback_run)} rounds.`,
    advice: "Check its battery, and that cap and cost are in one unit. Or give it a lower level.",
  },
  no_reward: {
    tone: "bad",
    name: "No reward",
    why: (device) =>
      device.total_reward === 0 ? "It has never had any reward." : "Its reward has collapsed.",
    advice: "Check its antenna and its gateway. If it was moved or repaired, a reset lets it start afresh.",
  },
  below_target: {
    tone: "warn",
    name: "Below target",
    why: (device) =>
      `${countsDeliveries(device) ? "Lately it delivers" : "Its recent reward is"} ${rewardText(device, device.recent_reward)}, ` +
      `against a target of ${rewardText(device, device.target_reward)}.`,
    advice: "Check for interference, move it nearer a gateway, or lower its target, unless its cap is the cause.",
  },
  battery_short: {
    tone: "warn",
    name: "Battery short",
    why: (device) =>
      `Its battery is forecast to end on ${date(device.battery_ends_at)}` +
      (device.battery_until ? `, but should last to ${date(device.battery_until)}.` : "."),
    advice: "Plan to replace its battery, or have it report less often.",
  },
};

// During an upgrade, a newer replica may give a reason that this page does not know.
const OTHER = { tone: "warn", name: "Needs attention", why: () => "", advice: "Reload this page to see why." };

export function reason(device) {
  if (!device.needs_attention) return null;
  const known = REASONS[device.attention] ?? OTHER;
  const why = known.why(device);
  // A device that breaks its cap while falling back has no choice, so that is what to mend.
  if (device.attention === "violating" && device.fallback_run > 1) {
    const cause = REASONS.nothing_fits;
    return { ...known, why: `${why} ${cause.why(device)}`, advice: cause.advice };
  }
  return { ...known, why };
}

export function state(device) {
  const { tone, name } = reason(device) ?? {};
  if (device.retired) return badge("hint", "Retired");
  if (name) return badge(tone, name);
  return device.rounds ? badge("good", "Fine") : badge("hint", "No decisions yet");
}
