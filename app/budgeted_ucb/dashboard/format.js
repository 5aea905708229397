const formatter = (options) => new Intl.NumberFormat("en", options).format;
const plain = formatter({ maximumSignificantDigits: 4 });
const compact = formatter({ maximumSignificantDigits: 4, notation: "compact" });
const scientific = formatter({ maximumSignificantDigits: 3, notation: "scientific" });

export const count = formatter({ maximumFractionDigits: 0 });

const roughPercent = formatter({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });
const finePercent = formatter({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 3 });

// A share just under 1 gets more digits, so that a target of 99.99% does not read as 100.0%.
export const percent = (share) => (share > 0.999 && share < 1 ? finePercent : roughPercent)(share);

// A difference between two shares.
export const points = (share) => `${(100 * share).toFixed(1)} points`;

export const date = (time, year = { year: "numeric" }) =>
  time ? new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short", ...year, timeZone: "UTC" }) : "–";

// For rewards, costs and levels, which may be in any unit.
export function figure(value) {
  if (value == null) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return scientific(value);
  return size >= 1e4 ? compact(value) : plain(value + 0);
}

const UNITS = [["day", 86_400], ["hour", 3600], ["minute", 60], ["second", 1]];
const relative = new Intl.RelativeTimeFormat("en", { style: "short" });
const JUST_NOW_S = 5;

const unitOf = (seconds) => UNITS.find(([, length]) => seconds >= length) ?? UNITS.at(-1);

// Below 0 is the past.
export function fromNow(seconds) {
  const [unit, length] = unitOf(Math.abs(seconds));
  return relative.format(Math.trunc(seconds / length), unit);
}

export function ago(time) {
  if (!time) return "never";
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  return seconds < JUST_NOW_S ? "just now" : fromNow(-seconds);
}

export function every(seconds) {
  const [unit, length] = unitOf(seconds);
  const format = formatter({ style: "unit", unit, unitDisplay: "long", maximumSignificantDigits: 3 });
  return `every ${seconds === length ? unit : format(seconds / length)}`;
}

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
