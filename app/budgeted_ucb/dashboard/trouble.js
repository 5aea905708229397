// The fleet page's two lists of bad news: devices that need attention, and damaged ones.

import { downloadLog, get } from "./api.js";
import { reason, REASONS } from "./attention.js";
import { confirmDelete } from "./confirm.js";
import { badge, deviceLink, element, label, update } from "./dom.js";
import { count, counted } from "./format.js";

// For each reason that some device has: [its key, the first few of them].
export function loadFlagged(fleet, scope, limit) {
  const first = async (attention) => {
    const page = await get("devices", { ...scope, attention, limit });
    return [attention, page.items];
  };
  return Promise.all(Object.keys(REASONS).filter((key) => fleet.attention[key]).map(first));
}

export function showFlagged(parts, fleet) {
  const example = (device) =>
    element("li", {}, deviceLink(device), ": ", element("span", { class: "hint" }, reason(device).why, label(device.note ? ` Note: ${device.note}` : "")));

  function item([key, devices]) {
    const [{ tone, name, advice }, total] = [REASONS[key], fleet.attention[key]];
    const all = element("button", { type: "button", class: "for-lists", value: key }, `List all ${count(total)}`);
    return element(
      "li",
      {},
      element("span", {}, badge(tone, name), " ", counted(total, "device")),
      element("ul", {}, ...devices.map(example)),
      element("p", { class: "advice" }, advice, ...(total > devices.length ? [" ", all] : [])),
    );
  }

  parts.flagged.hidden = fleet.flagged.length === 0;
  update(parts.flaggedList, ...fleet.flagged.map(item));
}

export function showDamaged(parts, names, { refresh, report }) {
  function button(text, name, action, attributes = {}) {
    const made = element("button", { type: "button", "aria-label": `${text}: ${name}`, ...attributes }, text);
    made.addEventListener("click", action);
    return made;
  }

  const item = (name) =>
    element(
      "li",
      { class: "controls" },
      element("code", { class: "grow" }, name),
      button("Download log", name, () => downloadLog(name).catch(report)),
      button("Delete…", name, () => confirmDelete(name, name, refresh), { class: "for-admins" }),
    );
  parts.damaged.hidden = names.length === 0;
  update(parts.damagedList, ...names.map(item));
}
