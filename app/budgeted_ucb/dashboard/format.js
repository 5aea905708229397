import { badge } from "./dom.js";

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const plain = formatter({ maximumSignificantDigits: 4 });
const compact = formatter({ maximumSignificantDigits: 4, notation: "compact" });
const scientific = formatter({ maximumSignificantDigits: 3, notation: "scientific" });

export const count = formatter({ maximumFractionDigits: 0 });
export const percent = formatter({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });

// For rewards, costs and levels, which may be in any unit.
export function figure(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return scientific(value);
  return size >= 1e4 ? compact(value) : plain(value + 0);
}

export function state(device) {
  if (!device.needs_attention) {
    return device.rounds ? badge("good", "Fine") : badge("hint", "No decisions yet");
  }
  return device.fallback_run > 1 ? badge("warn", "No level fits") : badge("bad", "Over its cap");
}
