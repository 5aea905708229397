// Says in one sentence which of two cohorts is better.

import { get } from "./api.js";
import { daysAgo } from "./days.js";
import { element, update } from "./dom.js";
import { counted, points } from "./format.js";
import { withUnit } from "./terms.js";

// A comparison reads every device of both cohorts, so it is renewed less often the longer it takes.
const [SHORTEST_REST_MS, REST_FACTOR] = [3000, 50];
const CHOICES = ["cohort", "against", "period"];
const BASELINES = ["control", "adr"];

export function verdict(parts) {
  const wanted = new URLSearchParams(location.hash.split("?")[1]);
  parts.period.value = wanted.get("period") ?? "";
  if (parts.period.selectedIndex < 0) parts.period.selectedIndex = 0;
  let [shown, asked, dueAt] = [null, null, 0];
  for (const name of CHOICES) parts[name].addEventListener("change", () => show(...shown));

  // It is fetched apart from the rest of the page, which must not wait for it.
  async function show(cohorts, scope, units) {
    shown = [cohorts, scope, units];
    parts.cohorts.hidden = cohorts.length < 2;
    if (parts.cohorts.hidden) return;
    const choose = (name, offered, usual) => {
      const choice = [parts[name].value, wanted.get(name), usual, offered[0]].find((each) => offered.includes(each));
      update(parts[name], ...offered.map((each) => element("option", {}, each)));
      return (parts[name].value = choice);
    };
    const baseline = BASELINES.find((each) => cohorts.includes(each));
    const cohort = choose("cohort", cohorts, cohorts.find((each) => !BASELINES.includes(each)));
    const against = choose("against", cohorts.filter((each) => each !== cohort), baseline);
    const query = { ...scope, cohort, against, since: daysAgo(parts.period.value - 1) };
    const [question, began] = [JSON.stringify(query), performance.now()];
    if (question === asked && began < dueAt) return;
    if (question !== asked) update(parts.verdict, "Comparing…");
    [asked, dueAt] = [question, Infinity];
    const said = await get("fleet/comparison", query).then(
      (comparison) => `Over ${parts.period.selectedOptions[0].text}, ${sentence(comparison, query, units)}.`,
      (error) => `The cohorts could not be compared. ${error.message}`,
    );
    if (question !== asked) return;
    dueAt = performance.now() + Math.max(SHORTEST_REST_MS, REST_FACTOR * (performance.now() - began));
    update(parts.verdict, said);
  }

  return { show };
}

export const chosenComparison = (parts) => Object.fromEntries(CHOICES.map((name) => [name, parts[name].value]));

function sentence({ devices, delivery, cost }, { cohort, against }, units) {
  const sizes = `${cohort} has ${devices[cohort]} and ${against} has ${devices[against]}`;
  if (delivery.low === null) return `it is too early to say which is better: each needs 5 devices that report, and ${sizes}`;
  const hasCost = cost.low !== null && units.length < 2;
  // 1 if the figure is clearly higher in `cohort`, and -1 if it is clearly lower.
  const side = ({ low, high }) => (low > 0) - (high < 0);
  const leads = { delivery: side(delivery), cost: hasCost ? -side(cost) : 0 };
  const wins = (name, lead) => {
    const won = Object.keys(leads).filter((each) => leads[each] === lead);
    return won.length ? [`${name} is better on ${won.join(" and ")}`] : [];
  };
  const headline = [...wins(cohort, 1), ...wins(against, -1)].join(" but ") || "neither is clearly better";
  const gap = ({ difference, low, high }, size) => {
    const text = (value) => `${size(Math.abs(value))} ${value < 0 ? "less" : "more"}`;
    return `${text(difference)} (95% interval: ${text(low)} to ${text(high)})`;
  };
  const spends = hasCost ? `, and each packet costs ${gap(cost, (each) => withUnit(+each.toPrecision(3), units[0]))}` : "";
  const sized = (name) => `${name}’s ${counted(devices[name], "device")}`;
  return `${headline}: compared with ${sized(against)}, ${sized(cohort)} deliver ${gap(delivery, points)}${spends}`;
}
