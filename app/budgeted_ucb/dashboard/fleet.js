// The fleet's figures, and its devices a page at a time.

import { get, key } from "./api.js";
import { REASONS } from "./attention.js";
import { showDevices } from "./device-table.js";
import { element, mount, update } from "./dom.js";
import { figures } from "./figures.js";
import { loadFlagged, showDamaged, showFlagged } from "./trouble.js";

const PAGE_SIZE = 25;
const SAMPLED_FOR_UNITS = 200;

export function fleetView({ refresh, report, remember }) {
  const parts = mount("fleet-view", "Fleet");
  const asked = new URLSearchParams(location.hash.split("?")[1]);
  parts.attention.append(...Object.entries(REASONS).map(([value, { name }]) => element("option", { value }, name)));
  parts.search.value = asked.get("search") ?? asked.get("prefix") ?? "";
  parts.group.value = asked.get("group") ?? "";
  parts.attention.value = asked.get("attention") ?? (asked.get("needs_attention") === "true" ? "any" : "");
  const top = figures(parts);
  let cursors = [""];
  let nextCursor = null;
  let isSampled = false;

  // A group narrows the figures too, while the other filters narrow only the list.
  const scope = () => (parts.group.value.trim() ? { group: parts.group.value.trim() } : {});
  const byState = (value) => (value === "any" ? { needs_attention: true } : value && { attention: value });
  const filter = () => ({ ...scope(), search: parts.search.value.trim(), ...byState(parts.attention.value) });

  function turnTo(pages) {
    [cursors, nextCursor] = [pages, null];
    const address = `#/?${new URLSearchParams(filter())}`;
    history.replaceState(null, "", address);
    remember(address);
    refresh();
  }

  parts.search.addEventListener("input", () => turnTo([""]));
  parts.group.addEventListener("input", () => {
    // The old group's figures must not pass for those of one that the service then refuses.
    top.clear();
    isSampled = false;
    update(parts.rows);
    update(parts.title, "Fleet");
    parts.flagged.hidden = parts.damaged.hidden = true;
    turnTo([""]);
  });
  parts.attention.addEventListener("change", () => turnTo([""]));
  parts.flaggedList.addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    [parts.search.value, parts.attention.value] = ["", target.value];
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
        isSampled ? { items: [] } : get("devices", { ...scope(), limit: SAMPLED_FOR_UNITS }),
      ]),

    render([fleet, page, sample]) {
      isSampled = true;
      top.show(fleet, [...sample.items, ...page.items]);
      showFlagged(parts, fleet);
      showDamaged(parts, page.damaged, { refresh, report });

      const { group } = scope();
      update(parts.title, group ? `Group ${group}` : "Fleet");
      const isEmpty = fleet.devices === 0 && !group;
      [parts.welcome.hidden, parts.listing.hidden] = [!isEmpty, isEmpty];
      parts.nothing.hidden = page.items.length + page.damaged.length > 0;
      showDevices(parts, page.items);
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

function welcome(parts) {
  const base = new URL(".", location).href;
  const header = key.get() ? `  -H "Authorization: Bearer $ADMIN_KEY" \\\n` : "";
  const body = `'{"levels": [0.1, 0.4, 0.7, 1.0]}'`;
  parts.example.textContent = `curl -X PUT ${base}devices/pump-7 \\\n${header}  -d ${body}`;
  parts.demo.textContent = `budgeted-ucb demo --url ${base}${key.get() ? " --api-key $ADMIN_KEY" : ""}`;
}
