// The fleet's figures, and its devices a page at a time.

import { download, get, key } from "./api.js";
import { REASONS } from "./attention.js";
import { showDevices } from "./device-table.js";
import { element, mount, update } from "./dom.js";
import { figures } from "./figures.js";
import { selection } from "./selection.js";
import { showDamaged } from "./trouble.js";
import { chosenComparison } from "./verdict.js";

const PAGE_SIZE = 25;
const SHOWN_FOR_A_REASON = 3;

export function fleetView({ refresh, report, remember }) {
  const parts = mount("fleet-view", "Fleet");
  const asked = new URLSearchParams(location.hash.split("?")[1]);
  parts.attention.append(...Object.entries(REASONS).map(([value, { name }]) => element("option", { value }, name)));
  parts.search.value = asked.get("search") ?? asked.get("prefix") ?? "";
  parts.group.value = asked.get("group") ?? "";
  const byState = { any: { needs_attention: true }, retired: { retired: true }, active: { retired: false } };
  const isAsked = (query) => Object.entries(query).every(([name, value]) => asked.get(name) === String(value));
  parts.attention.value = asked.get("attention") ?? Object.keys(byState).find((state) => isAsked(byState[state])) ?? "";
  parts.sort.value = asked.get("sort") ?? "";
  const top = figures(parts, SHOWN_FOR_A_REASON);
  const selected = selection(parts, refresh);
  let cursors = [""];
  let nextCursor = null;

  // A group narrows the figures too, while the other filters narrow only the list.
  const scope = () => (parts.group.value.trim() ? { group: parts.group.value.trim() } : {});
  const state = (value) => byState[value] ?? (value && { attention: value });
  const filter = () => ({ ...scope(), search: parts.search.value.trim(), sort: parts.sort.value, ...state(parts.attention.value) });
  const linkReport = () => (parts.report.href = `#/report?${new URLSearchParams({ ...scope(), ...chosenComparison(parts) })}`);

  function turnTo(pages) {
    [cursors, nextCursor] = [pages, null];
    selected.clear();
    const address = `#/?${new URLSearchParams(filter())}`;
    history.replaceState(null, "", address);
    remember(address);
    refresh();
  }

  parts.search.addEventListener("input", () => turnTo([""]));
  parts.group.addEventListener("input", () => {
    // The old group's figures must not pass for those of one that the service then refuses.
    top.clear();
    update(parts.rows);
    update(parts.title, "Fleet");
    parts.damaged.hidden = true;
    turnTo([""]);
  });
  for (const choice of [parts.attention, parts.sort]) choice.addEventListener("change", () => turnTo([""]));
  parts.cohorts.addEventListener("change", linkReport);
  parts.export.addEventListener("click", () => download("devices", "devices", filter()).catch(report));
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
  linkReport();
  // A group that the service refuses must stay within reach, to be mended.
  parts.listing.hidden = !scope().group;

  return {
    load: () => Promise.all([top.load(scope()), get("devices", { ...filter(), limit: PAGE_SIZE, cursor: cursors.at(-1) })]),

    render([fleet, page]) {
      top.show(fleet, page.items);
      linkReport();
      showDamaged(parts, page.damaged, { refresh, report });

      const { group } = scope();
      update(parts.title, group ? `Group ${group}` : "Fleet");
      const isEmpty = fleet.devices === 0 && !group;
      [parts.welcome.hidden, parts.listing.hidden] = [!isEmpty, isEmpty];
      parts.nothing.hidden = page.items.length + page.damaged.length > 0;
      showDevices(parts, page.items);
      selected.show();
      update(parts.page, `Page ${cursors.length}`);
      nextCursor = page.next_cursor;
      // Not `disabled`, which would drop the keyboard's place on reaching the last page.
      parts.next.ariaDisabled = nextCursor === null;
      parts.previous.ariaDisabled = cursors.length === 1;
    },
  };
}

function welcome(parts) {
  const base = new URL(".", location).href;
  const header = key.get() ? `  -H "Authorization: Bearer $ADMIN_KEY" \\\n` : "";
  const body = `'{"levels": [0.1, 0.4, 0.7, 1.0]}'`;
  parts.example.textContent = `curl -X PUT ${base}devices/pump-7 \\\n${header}  -d ${body}`;
  parts.demo.textContent = `budgeted-ucb demo --url ${base}${key.get() ? " --api-key $ADMIN_KEY" : ""}`;
}
