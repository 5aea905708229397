// Delivery and cost by UTC day, of a fleet or of one device.

import { draw } from "./charts.js";
import { label, update } from "./dom.js";
import { count, date, percent } from "./format.js";
import { delivery, packetCost } from "./terms.js";

const DAY_MS = 86_400_000;
export const WEEK = 7;

// As in 2026-03-01.
export const daysAgo = (days) => new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10);

// The sums of the last seven days, today included, or of an earlier seven.
export function week(days, weeksAgo) {
  const own = days.filter(({ day }) => day > daysAgo(WEEK * (weeksAgo + 1)) && (!weeksAgo || day <= daysAgo(WEEK * weeksAgo)));
  const sum = (field) => own.reduce((total, day) => total + day[field], 0);
  return Object.fromEntries(["heard", "lost", "excused", "total_cost"].map((field) => [field, sum(field)]));
}

// `units` has each unit of cost that is in use. Costs in several cannot be added.
export function showDays(parts, days, units) {
  const at = ({ day }) => (Date.parse(day) - Date.parse(daysAgo(0))) / DAY_MS;
  const points = (value, some = days) => some.map((day) => [at(day), value(day)]);
  const line = (value) => ["line", "dot"].map((mark) => ({ mark, tone: "safe", points: points(value) }));
  const x = { name: "day, in UTC", whole: true, include: [1 - WEEK, 0], format: (offset) => date(daysAgo(-offset), {}) };
  const excusing = days.filter((day) => day.excused);
  const titles = excusing.map((day) => `${count(day.excused)} excused, apart from ${count(day.lost)} lost`);
  update(parts.dailyUnit, ...(units.length === 1 ? [", ", label(units[0])] : []));
  draw(parts.dailyDelivery, {
    x,
    label: "The share of packets delivered on each day",
    y: { include: [0.9, 1], format: (share) => percent(share).replace(".0%", "%") },
    series: [...line(delivery), { mark: "ring", tone: "warn", points: points(delivery, excusing), titles }],
    empty: "Nothing has been reported yet",
  });
  draw(parts.dailyCost, {
    x,
    label: "The cost of a packet on each day",
    y: { include: [0] },
    series: units.length > 1 ? [] : line(packetCost),
    empty: units.length > 1 ? "The units differ" : "No cost has been reported yet",
  });
}
