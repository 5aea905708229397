// Retires or restores the devices that are ticked in the fleet's table.

import { change, devicePath } from "./api.js";
import { update } from "./dom.js";
import { counted } from "./format.js";

export function selection(parts, refresh) {
  const ticked = new Set();
  const boxes = () => [...parts.rows.querySelectorAll("input")];

  // Call it after the rows change, since a sorted list moves under the ticks.
  function show() {
    for (const box of boxes()) box.checked = ticked.has(box.value);
    const all = parts.headings.querySelector("input");
    if (all) all.checked = ticked.size > 0 && boxes().every((box) => box.checked);
    parts.retire.ariaDisabled = parts.restore.ariaDisabled = !ticked.size;
    update(parts.ticked, `${counted(ticked.size, "device")} selected`);
  }

  // Those that fail stay ticked.
  async function setRetired(retired) {
    const outcomes = await Promise.allSettled(
      [...ticked].map((name) => change("PATCH", devicePath(name), { retired }).then(() => ticked.delete(name))),
    );
    update(parts.refusal, outcomes.find((each) => each.reason)?.reason.message ?? "");
    refresh();
  }

  parts.rows.closest("table").addEventListener("change", ({ target }) => {
    for (const { value } of parts.rows.contains(target) ? [target] : boxes()) ticked[target.checked ? "add" : "delete"](value);
    show();
  });
  parts.retire.addEventListener("click", () => setRetired(true));
  parts.restore.addEventListener("click", () => setRetired(false));
  return { show, clear: () => ticked.clear() };
}
