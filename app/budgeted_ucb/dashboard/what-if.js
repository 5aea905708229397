// "What if the cap were…": the choice for any cap, and what the policy knows of each level.

import { get } from "./api.js";
import { levelAxis } from "./axes.js";
import { draw } from "./charts.js";
import { badge, cell, element, label, update } from "./dom.js";
import { count, figure } from "./format.js";
import { levelName, withUnit } from "./terms.js";

export function whatIf(parts, path, report) {
  let device = null;
  let range = null;
  let realCaps = [];
  let latestTurn = 0;
  let newest = { turn: 0 };
  let isFollowing = false;

  parts.cap.addEventListener("input", follow);
  parts.slider.addEventListener("input", () => {
    const [low, high] = range;
    parts.cap.value = +(low + ((high - low) * parts.slider.value) / 100).toPrecision(4);
    follow();
  });

  // The explanation is null while what is typed is not a number.
  async function ask() {
    const [turn, typed] = [++latestTurn, parts.cap.value];
    const isNumber = typed !== "" && parts.cap.validity.valid;
    const explanation = isNumber ? await get(`${path}/explain`, { cap: +typed }) : null;
    return { turn, typed, explanation };
  }

  // One call at a time, however fast the slider moves.
  async function follow() {
    if (isFollowing) return;
    isFollowing = true;
    try {
      let answer;
      do render((answer = await ask()));
      while (answer.typed !== parts.cap.value);
    } catch (error) {
      if (parts.cap.isConnected) report(error);
    }
    isFollowing = false;
  }

  // It starts at the latest real cap.
  function load(loaded, log) {
    device = loaded;
    realCaps = log.map((entry) => entry.cap);
    if (range === null) {
      const start = realCaps.at(-1) ?? (device.costs ?? device.levels).at(-1);
      parts.cap.value = +start.toPrecision(4);
      range = span([start]);
    }
    return ask();
  }

  // The page's refresh and the slider both ask, and their answers may cross.
  function render(answer) {
    if (answer.turn > newest.turn) newest = answer;
    const { explanation } = newest;
    if (!explanation) return update(parts.answer, "Type a number to see what that cap would get.");
    if (document.activeElement !== parts.slider) {
      const known = [...realCaps, ...explanation.arms.map((arm) => arm.cost)];
      const [low, high] = (range = span([explanation.cap, ...known.filter((x) => x !== null)]));
      parts.slider.value = (100 * (explanation.cap - low)) / (high - low);
    }
    parts.slider.ariaValueText = figure(explanation.cap);
    update(parts.capUnit, device.cost_unit ?? "");
    const level = element("strong", {}, device.level_names ? "" : "Level ", label(levelName(device, explanation.level)), " ");
    update(parts.answer, level, badge(explanation.mode, explanation.mode), ` ${explanation.reason}`);
    showBounds(parts.rewardBounds, device, explanation, "reward", []);
    const capLine = { mark: "across", tone: "cap", points: [[0, explanation.cap]], limit: "cap" };
    showBounds(parts.costBounds, device, explanation, "cost", [capLine]);
    update(parts.arms, ...explanation.arms.map((arm) => row(device, arm, verdict(arm, explanation))));
  }

  return { load, render };
}

function span(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const padding = (high - low) / 10 || Math.abs(high) / 2 || 1;
  return [low >= 0 ? Math.max(0, low - padding) : low - padding, high + padding];
}

const TONES = { chosen: "good", in: "safe", out: "out" };

function verdict(arm, explanation) {
  if (arm.level === explanation.level) return "chosen";
  return arm.eligible ? "in" : "out";
}

function showBounds(box, device, explanation, field, extras) {
  const point = (arm) => [arm.level, arm[field], arm[`${field}_low`], arm[`${field}_high`]];
  const series = Object.entries(TONES).map(([kind, tone]) => ({
    mark: "bounds",
    tone,
    points: explanation.arms.filter((arm) => verdict(arm, explanation) === kind).map(point),
  }));
  draw(box, {
    label: `The ${field} at each level, as in the table below`,
    x: { name: "level", ...levelAxis(device) },
    series: [...extras, ...series],
    empty: `No ${field} is known yet`,
  });
}

function row(device, arm, kind) {
  return element(
    "tr",
    { class: kind === "chosen" ? "chosen" : "" },
    cell("short", label(levelName(device, arm.level))),
    cell("number wide", count(arm.plays)),
    cell("number wide", figure(arm.reward)),
    cell("number wide", label(withUnit(arm.cost, device.cost_unit))),
    cell("", badge(TONES[kind], kind)),
    cell("hint", arm.reason),
  );
}
