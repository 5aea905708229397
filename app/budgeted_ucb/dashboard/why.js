// "Why this level", in a sentence or two: what its neighbours would lose and gain.

import { devicePath, get } from "./api.js";
import { label, update } from "./dom.js";
import { figure, points } from "./format.js";
import { countsDeliveries, levelName, rewardText, withUnit } from "./terms.js";

const NO_CAP = 1e30;

// A PUT may since have removed some of the levels that the last decision allowed.
const allowedLevels = (device) => device.levels.filter((level) => device.last_allowed_levels?.includes(level));

export const explain = (device, cap) =>
  get(`${devicePath(device.device_id)}/explain`, { cap, allowed_levels: allowedLevels(device) });

// The cap binds if the policy would choose a dearer level without it, so both are asked.
export const loadWhy = (device, log) => (log.length ? Promise.all([log.at(-1).cap, NO_CAP].map((cap) => explain(device, cap))) : []);

export function showWhy(part, device, [explanation, uncapped]) {
  if (!explanation) return update(part, "It has no decision to explain yet.");
  const { arms, cap, mode } = explanation;
  const allowed = allowedLevels(device);
  const [chosen, wanted] = [explanation, uncapped].map(({ level }) => arms.find((arm) => arm.level === level));
  const name = (arm) => label(`${device.level_names ? "" : "level "}${levelName(device, arm.level)}`);
  const cost = (value) => label(withUnit(+value.toPrecision(3), device.cost_unit));
  const isShare = countsDeliveries(device);

  function instead(arm) {
    const [gain, extra] = [arm.reward - chosen.reward, arm.cost - chosen.cost];
    const size = (isShare ? points : figure)(Math.abs(gain));
    const effect = parseFloat(size) ? `${gain < 0 ? "lose" : "gain"} ${size}` : `${extra < 0 ? "lose" : "gain"} nothing`;
    return [name(arm), ...(extra < 0 ? [" would save ", cost(-extra), ` and ${effect}`] : [` would ${effect} for `, cost(extra), " more"])];
  }

  const isKnown = (arm) => arm.reward !== null && arm.cost !== null;
  const open = arms.filter((arm) => isKnown(arm) && (!allowed.length || allowed.includes(arm.level))).sort((a, b) => a.cost - b.cost);
  const [cheaper, dearer] = [open.findLast((arm) => arm.cost < chosen.cost), open.find((arm) => arm.cost > chosen.cost)];
  const none = (kind) => [`no ${kind} level is ${allowed.length ? "allowed" : open.length < arms.length ? "known yet" : "on offer"}`];
  const neighbours = () =>
    allowed.length === 1
      ? ["its gateway allows no other level"]
      : [...(cheaper ? instead(cheaper) : none("cheaper")), ", while ", ...(dearer ? instead(dearer) : none("dearer"))];
  const first = isKnown(chosen)
    ? ["At ", name(chosen), ` it should ${isShare ? "deliver" : "earn"} ${rewardText(device, chosen.reward)} for `, cost(chosen.cost), "; ", ...neighbours(), "."]
    : ["It is trying ", name(chosen), ", of which too little is known yet."];

  const binds = wanted.cost > chosen.cost && wanted.cost_high > cap;
  const second =
    mode === "fallback"
      ? [" No level is known to fit its cap of ", cost(cap), ", so raise the cap if you can."]
      : binds
        ? [" Its cap of ", cost(cap), " holds it back: raise the cap, and it would use ", name(wanted), "."]
        : [];
  update(part, ...first, ...second);
}
