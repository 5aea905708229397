// A chart's axis: where each value lies, and which values are marked.

import { figure } from "./format.js";
import { levelName } from "./terms.js";

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const DATE_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((each) => [each * SECOND, each * MINUTE]),
  ...[1, 2, 3, 6, 12].map((each) => each * HOUR),
  ...[1, 2, 7, 14, 30, 90, 365].map((each) => each * DAY),
].sort((a, b) => a - b);
const LONGEST_TICK = 18;

export function levelAxis(device) {
  const include = [device.levels[0], device.levels.at(-1)];
  if (!device.level_names) return { include };
  const shortened = (letters) => (letters.length > LONGEST_TICK ? [...letters.slice(0, LONGEST_TICK - 1), "…"] : letters);
  return { include, isWordy: true, only: device.levels, format: (level) => shortened([...levelName(device, level)]).join("") };
}

const isOneDay = (first, last) => new Date(first).toDateString() === new Date(last).toDateString();

export function dateAxis(times) {
  const day = new Date(times[0]).toLocaleDateString("en-GB", { dateStyle: "medium" });
  const isShort = isOneDay(times[0], times.at(-1));
  return { dates: true, include: times, isWordy: !isShort, name: isShort ? `local time on ${day}` : "local date and time" };
}

// `whole` marks whole numbers alone, `dates` takes milliseconds, and `only` lists what may be marked.
export function axis(values, from, to, pixelsATick, { whole, dates, only, format = figure }) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const size = dates ? 20 * SECOND : Math.abs(high);
  const padding = high - low > size * 1e-9 ? (high - low) * 0.03 : size / 20 || 1;
  [low, high] = [low - padding, high + padding];
  const rough = Math.max(((high - low) * pixelsATick) / Math.abs(to - from), whole ? 1 : 1e-300);
  const place = (value) => Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10;
  if (dates) return { place, ticks: dateTicks(low, high, rough) };
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough * 0.75);
  const marked = only ? spacedOut(only, rough) : multiples(step, low, high);
  return { place, ticks: marked.map((value) => [value, format(value)]) };
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function spacedOut(ascending, gap) {
  const kept = [];
  for (const value of ascending.toReversed()) if (!(kept.at(-1) - value < gap)) kept.push(value);
  return kept;
}

function dateTicks(low, high, rough) {
  const step = DATE_STEPS.find((each) => each >= rough) ?? rough;
  const time = step < DAY && { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  const day = !(time && isOneDay(low, high)) && { month: "short", day: "numeric" };
  const options = { ...day, ...time, ...(step < MINUTE && { second: "2-digit" }) };
  const { format } = new Intl.DateTimeFormat("en-GB", options);
  const offset = new Date(high).getTimezoneOffset() * MINUTE;
  const ticks = multiples(step, low - offset, high - offset).map((local) => local + offset);
  return (ticks.length ? ticks : [(low + high) / 2]).map((tick) => [tick, format(tick)]);
}
