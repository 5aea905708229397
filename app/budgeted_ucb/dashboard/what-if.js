// "What if the cap were…": the choice for any cap, and what the policy knows of each level.

import { badge, cell, element, label, update } from "./dom.js";
import { count } from "./format.js";
import { levelName, rewardText, withUnit } from "./terms.js";
import { explain } from "./why.js";

// It starts at the latest real cap. It gives null while what is typed is not a number.
export function loadWhatIf({ cap }, device, log) {
  cap.defaultValue ||= log.at(-1)?.cap ?? (device.costs ?? device.levels).at(-1);
  return cap.value !== "" && cap.validity.valid ? explain(device, +cap.value) : null;
}

export function showWhatIf(parts, device, explanation) {
  if (!explanation) return update(parts.answer, "Type a number to see what that cap would get.");
  const level = element("strong", {}, device.level_names ? "" : "Level ", label(levelName(device, explanation.level)), " ");
  update(parts.capUnit, device.cost_unit ?? "");
  update(parts.answer, level, badge(explanation.mode, explanation.mode), ` ${explanation.reason}`);
  update(parts.arms, ...explanation.arms.map((arm) => row(device, arm, arm.level === explanation.level)));
}

function row(device, arm, isChosen) {
  return element(
    "tr",
    { class: isChosen ? "chosen" : "" },
    cell("short", label(levelName(device, arm.level))),
    cell("number wide", count(arm.plays)),
    cell("number wide", rewardText(device, arm.reward)),
    cell("number wide", label(withUnit(arm.cost, device.cost_unit))),
    cell("", isChosen ? badge("good", "chosen") : arm.eligible ? badge("safe", "in") : badge("hint", "out")),
    cell("hint", arm.reason),
  );
}
