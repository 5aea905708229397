// A device's figures in its owner's own terms: its name, its levels' labels and its unit.

import { figure, percent } from "./format.js";

// The service matches levels this closely, since firmware sends 32-bit floats.
const LEVEL_TOLERANCE = 1e-6;

export const nameOf = (device) => device.name?.trim() || device.device_id;

export function levelName(device, level) {
  if (level == null) return "–";
  const place = device.levels.findIndex((each) => Math.abs(each - level) <= LEVEL_TOLERANCE * Math.abs(each));
  return device.level_names?.[place]?.trim() || String(+level.toPrecision(7));
}

export const withUnit = (cost, unit) => (cost != null && unit ? `${figure(cost)} ${unit}` : figure(cost));

// Of a device, a day or a week. Excused packets count neither way.
export const delivery = ({ heard, lost }) => heard / (heard + lost);
export const deliveryText = (sums, isUpperBound) => (sums.heard ? `${isUpperBound ? "At most " : ""}${percent(delivery(sums))}` : "–");
export const packetCost = (day) => (day.total_cost ? day.total_cost / day.heard : null);
export const batteryLeft = (device) => `${Math.floor(100 * Math.max(0, device.battery_left / device.battery_capacity || 0))}%`;

// Where every reward is 1 or 0, their mean is the share of packets delivered.
export function countsDeliveries(device) {
  const isShare = (value) => value === null || (value >= 0 && value <= 1);
  const { total_reward: total, recent_reward: recent, target_reward: target } = device;
  const isCount = Number.isInteger(total) && total >= 0 && total <= device.feedbacks;
  return isCount && !device.missing_reward && isShare(recent) && isShare(target);
}

// A failure that is reported as a reward of 0 is heard and not lost, so it counts as delivered.
export const hidesFailures = (device) => countsDeliveries(device) && device.total_reward < device.feedbacks;

export const rewardText = (device, reward) => (reward !== null && countsDeliveries(device) ? percent : figure)(reward);
