// The fleet's figures, and its devices a page at a time.

import { get, key } from "./api.js";
import { state } from "./attention.js";
import { cell, deviceLink, element, groupLink, mount, note, update } from "./dom.js";
import { ago, count, figure, percent } from "./format.js";
import { loadFlagged, showDamaged, showFlagged } from "./trouble.js";

const PAGE_SIZE = 25;
// The rate is taken over this many refreshes, which evens out gateways that send in bursts.
const RATE_SAMPLES = 5;

export function fleetView({ refresh, report, remember }) {
  const parts = mount("fleet-view", "Fleet");
  const asked = new URLSearchParams(location.hash.split("?")[1]);
  parts.search.value = asked.get("prefix") ?? "";
  parts.group.value = asked.get("group") ?? "";
  parts.attention.checked = asked.get("needs_attention") === "true";
  let cursors = [""];
  let nextCursor = null;
  let samples = [];

  // A group narrows the figures too, while the other filters narrow only the list.
  const scope = () => (parts.group.value.trim() ? { group: parts.group.value.trim() } : {});
  const filter = () => ({
    ...scope(),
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
  parts.group.addEventListener("input", () => {
    samples = [];
    // The old group's figures must not pass for those of one that the service then refuses.
    for (const part of [parts.rate, parts.devices, parts.violationRate, parts.attentionCount]) {
      update(part, "–");
    }
    update(parts.rows);
    update(parts.title, "Fleet");
    parts.flagged.hidden = parts.damaged.hidden = true;
    turnTo([""]);
  });
  parts.attention.addEventListener("change", () => turnTo([""]));
  parts.allFlagged.addEventListener("click", () => {
    [parts.search.value, parts.attention.checked] = ["", true];
    parts.attention.focus();
    turnTo([""]);
  });
  parts.next.addEventListener("click", () => nextCursor && turnTo([...cursors, nextCursor]));
  parts.previous.addEventListener("click", () => cursors.length > 1 && turnTo(cursors.slice(0, -1)));
  remember(location.hash || "#/");
  welcome(parts);
  // A group that the service refuses must stay within reach, to be mended.
  parts.listing.hidden = !scope().group;

  return {
    load: () =>
      Promise.all([
        loadFleet(scope()),
        get("devices", { ...filter(), limit: PAGE_SIZE, cursor: cursors.at(-1) }),
      ]),

    render([fleet, page]) {
      samples = [...samples, fleet].slice(-RATE_SAMPLES);
      const seconds = (fleet.at - samples[0].at) / 1000;
      const rate = (fleet.decisions - samples[0].decisions) / seconds;
      if (seconds >= 1) update(parts.rate, rate < 10 ? figure(+rate.toFixed(1)) : count(rate));
      showFigures(parts, fleet);
      showFlagged(parts, fleet, fleet.flagged);
      showDamaged(parts, page.damaged, { refresh, report });

      const { group } = scope();
      update(parts.title, group ? `Group ${group}` : "Fleet");
      const isEmpty = fleet.devices === 0 && !group;
      [parts.welcome.hidden, parts.listing.hidden] = [!isEmpty, isEmpty];
      parts.nothing.hidden = page.items.length + page.damaged.length > 0;
      update(parts.rows, ...page.items.map(row));
      update(parts.page, `Page ${cursors.length}`);
      nextCursor = page.next_cursor;
      // Not `disabled`, which would drop the keyboard's place on reaching the last page.
      parts.next.ariaDisabled = nextCursor === null;
      parts.previous.ariaDisabled = cursors.length === 1;
    },
  };
}

async function loadFleet(scope) {
  const fleet = await get("fleet", scope);
  return { ...fleet, at: performance.now(), flagged: await loadFlagged(fleet, scope) };
}

function showFigures(parts, fleet) {
  const healthy = fleet.devices - fleet.needing_attention;
  const overall = fleet.needing_attention ? [note(`${percent(fleet.violation_rate)} for all`)] : [];
  update(parts.devices, count(fleet.devices));
  update(parts.violationRate, healthy ? percent(fleet.healthy_violation_rate) : "–", ...overall);
  update(parts.attentionCount, count(fleet.needing_attention));
  parts.attentionCount.classList.toggle("bad", fleet.needing_attention > 0);
}

function row(device) {
  return element(
    "tr",
    {},
    cell("", deviceLink(device.device_id)),
    cell("wide hint", device.group ? groupLink(device.group) : "–"),
    cell("wide hint", device.policy),
    cell("number wide", count(device.rounds)),
    cell("number", figure(device.last_level)),
    cell("number", figure(device.recent_reward)),
    cell("number wide", percent(device.recent_violation_rate)),
    cell("number wide", percent(device.budget)),
    cell("hint", element("span", { title: device.last_heard_at ?? "" }, ago(device.last_heard_at))),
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
