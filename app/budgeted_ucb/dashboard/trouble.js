// The fleet page's two lists of bad news: devices that need attention, and damaged ones.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason, REASONS } from "./attention.js";
import { confirmThen } from "./confirm.js";
import { badge, deviceLink, element, update } from "./dom.js";
import { count, counted } from "./format.js";

const SHOWN_FOR_A_REASON = 3;

// For each reason that some device has: [its key, the first few of them].
export function loadFlagged(fleet, scope) {
  const first = async (attention) => {
    const page = await get("devices", { ...scope, attention, limit: SHOWN_FOR_A_REASON });
    return [attention, page.items];
  };
  return Promise.all(Object.keys(REASONS).filter((key) => fleet.attention[key]).map(first));
}

export function showFlagged(parts, fleet) {
  const example = (device) =>
    element("li", {}, deviceLink(device), ": ", element("span", { class: "hint" }, reason(device).why));

  function item([key, devices]) {
    const [{ tone, name, advice }, total] = [REASONS[key], fleet.attention[key]];
    const all = element("button", { type: "button", value: key }, `List all ${count(total)}`);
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
    const label = `${text}: ${name}`;
    const made = element("button", { type: "button", "aria-label": label, ...attributes }, text);
    made.addEventListener("click", action);
    return made;
  }

  const remove = (name) =>
    confirmThen(
      {
        question: `Delete ${name}?`,
        consequence: "Its settings, its log and what it learned are removed for good.",
        verb: "Delete",
      },
      () => change("DELETE", devicePath(name)).then(refresh),
    );
  const item = (name) =>
    element(
      "li",
      { class: "controls" },
      element("code", { class: "grow" }, name),
      button("Download log", name, () => downloadLog(name).catch(report)),
      button("Delete…", name, () => remove(name), { class: "for-admins" }),
    );
  parts.damaged.hidden = names.length === 0;
  update(parts.damagedList, ...names.map(item));
}
