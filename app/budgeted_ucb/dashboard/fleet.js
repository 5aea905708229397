// The fleet's figures, and its devices a page at a time.

import { get, key } from "./api.js";
import { cell, element, mount, update } from "./dom.js";
import { count, figure, percent, state } from "./format.js";

const PAGE_SIZE = 25;
// The rate is taken over this many refreshes, which evens out gateways that send in bursts.
const RATE_SAMPLES = 5;

export function fleetView({ refresh, remember }) {
  const parts = mount("fleet-view", "Fleet");
  const asked = new URLSearchParams(location.hash.split("?")[1]);
  parts.search.value = asked.get("prefix") ?? "";
  parts.attention.checked = asked.get("needs_attention") === "true";
  let cursors = [""];
  let nextCursor = null;
  let samples = [];

  const filter = () => ({
    prefix: parts.search.value.trim(),
    needs_attention: parts.attention.checked,
  });

  function turnTo(pages) {
    [cursors, nextCursor] = [pages, null];
    const address = `#/?${new URLSearchParams(filter())}`;
    history.replaceState(null, "", address);
    remember(address);
    refresh();
  }

  parts.search.addEventListener("input", () => turnTo([""]));
  parts.attention.addEventListener("change", () => turnTo([""]));
  parts.next.addEventListener("click", () => nextCursor && turnTo([...cursors, nextCursor]));
  parts.previous.addEventListener("click", () => cursors.length > 1 && turnTo(cursors.slice(0, -1)));
  remember(location.hash || "#/");
  welcome(parts);

  return {
    load: () =>
      Promise.all([
        get("fleet").then((fleet) => ({ ...fleet, at: performance.now() })),
        get("devices", { ...filter(), limit: PAGE_SIZE, cursor: cursors.at(-1) }),
      ]),

    render([fleet, page]) {
      samples = [...samples, fleet].slice(-RATE_SAMPLES);
      const seconds = (fleet.at - samples[0].at) / 1000;
      const rate = (fleet.decisions - samples[0].decisions) / seconds;
      if (seconds >= 1) update(parts.rate, rate < 10 ? figure(+rate.toFixed(1)) : count(rate));
      update(parts.devices, count(fleet.devices));
      update(parts.violationRate, percent(fleet.violation_rate));
      update(parts.attentionCount, count(fleet.needing_attention));
      parts.attentionCount.classList.toggle("bad", fleet.needing_attention > 0);

      parts.welcome.hidden = fleet.devices > 0;
      parts.listing.hidden = fleet.devices === 0;
      parts.nothing.hidden = page.items.length > 0;
      update(parts.rows, ...page.items.map(row));
      update(parts.page, `Page ${cursors.length}`);
      nextCursor = page.next_cursor;
      // Not `disabled`, which would drop the keyboard's place on reaching the last page.
      parts.next.ariaDisabled = nextCursor === null;
      parts.previous.ariaDisabled = cursors.length === 1;
    },
  };
}

function row(device) {
  return element(
    "tr",
    {},
    cell("", element("a", { href: `#/devices/${device.device_id}` }, device.device_id)),
    cell("wide hint", device.policy),
    cell("number wide", count(device.rounds)),
    cell("number wide", count(device.violations)),
    cell("number", percent(device.recent_violation_rate)),
    cell("number wide", percent(device.budget)),
    cell("", state(device)),
  );
}

function welcome(parts) {
  const base = new URL(".", location).href;
  const header = key.get() ? `  -H "Authorization: Bearer $ADMIN_KEY" \\\n` : "";
  const body = `'{"levels": [0.1, 0.4, 0.7, 1.0]}'`;
  parts.example.textContent = `curl -X PUT ${base}devices/pump-7 \\\n${header}  -d ${body}`;
  parts.demo.textContent = `budgeted-ucb demo --url ${base}${key.get() ? " --api-key $ADMIN_KEY" : ""}`;
}
