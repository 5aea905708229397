// A dated report to print, for someone who will never open the dashboard.

import { get } from "./api.js";
import { daysAgo, WEEK } from "./days.js";
import { cell, deviceLink, element, label, mount, update } from "./dom.js";
import { figures } from "./figures.js";
import { count, date } from "./format.js";
import { batteryLeft, deliveryText, packetCost, withUnit } from "./terms.js";

const LISTED = 10;

export function reportView(fleetAddress) {
  const group = new URLSearchParams(location.hash.split("?")[1]).get("group");
  const scope = group ? { group } : {};
  const title = group ? `Report on group ${group}` : "Fleet report";
  const parts = mount("report-view", `${title}, ${daysAgo(0)}`);
  const top = figures(parts, LISTED);
  const row = (first, ...others) => element("tr", {}, cell("", first), ...others.map((each) => cell("number", each)));
  update(parts.title, title);
  parts.back.href = fleetAddress;
  parts.print.addEventListener("click", () => print());

  return {
    load: () => Promise.all([top.load(scope), get("devices", { ...scope, retired: false, sort: "battery_ends_at", limit: LISTED })]),

    render([fleet, page]) {
      const units = top.show(fleet, page.items);
      const span = (weeksAgo) => `${date(daysAgo(WEEK * (weeksAgo + 1) - 1))} to ${date(daysAgo(WEEK * weeksAgo))}`;
      update(parts.dated, `Made on ${date(daysAgo(0))}. This week is ${span(0)}, and last week is ${span(1)}. Days are in UTC.`);
      const cost = (day) => label(units.length > 1 ? "–" : withUnit(packetCost(day), units[0]));
      const days = fleet.history.items.filter(({ day }) => day > daysAgo(2 * WEEK));
      const counts = (day) => [day.heard, day.lost, day.excused].map(count);
      update(parts.dayRows, ...days.map((day) => row(date(day.day), deliveryText(day), ...counts(day), cost(day))));
      const powered = page.items.filter((device) => device.battery_ends_at);
      parts.batteries.hidden = !powered.length;
      update(parts.batteryRows, ...powered.map((d) => row(deviceLink(d), batteryLeft(d), date(d.battery_ends_at), date(d.battery_until))));
    },
  };
}
