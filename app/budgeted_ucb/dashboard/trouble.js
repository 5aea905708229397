// The fleet page's two lists of bad news: devices that need attention, and damaged ones.

import { change, devicePath, downloadLog, get } from "./api.js";
import { reason, state } from "./attention.js";
import { confirmThen } from "./confirm.js";
import { deviceLink, element, update } from "./dom.js";
import { count } from "./format.js";

const FLAGGED_SHOWN = 5;

export async function loadFlagged(fleet, scope) {
  if (!fleet.needing_attention) return [];
  return (await get("devices", { ...scope, needs_attention: true, limit: FLAGGED_SHOWN })).items;
}

export function showFlagged(parts, fleet, devices) {
  const item = (device) =>
    element(
      "li",
      {},
      deviceLink(device.device_id),
      element("span", {}, state(device)),
      element("span", { class: "why" }, reason(device).why),
    );
  parts.flagged.hidden = devices.length === 0;
  update(parts.flaggedList, ...devices.map(item));
  parts.allFlagged.hidden = fleet.needing_attention <= devices.length;
  update(parts.allFlagged, `List all ${count(fleet.needing_attention)}`);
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
