// Builds elements from text alone: nothing that a user sent is ever parsed as markup.

import { nameOf } from "./terms.js";

export function element(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const badge = (tone, text) => element("span", { class: `badge ${tone}` }, text);
export const cell = (classes, content) => element("td", { class: classes }, content);
export const note = (...content) => element("small", {}, " ", ...content);
// A user's label may be written right to left, and must not turn what stands beside it.
export const label = (text) => element("bdi", {}, text);
export const deviceLink = (device) => element("a", { href: `#/devices/${device.device_id}` }, label(nameOf(device)));
export const groupLink = (group) => element("a", { href: `#/?${new URLSearchParams({ group })}` }, group);

// A copy of a template, with those that its slots name, and its `data-part` elements by name.
export function clone(templateId) {
  const copy = (id) => document.getElementById(id).content.cloneNode(true);
  const content = copy(templateId);
  for (let slot; (slot = content.querySelector("slot")); ) slot.replaceWith(copy(slot.name));
  const parts = [...content.querySelectorAll("[data-part]")];
  return [content, Object.fromEntries(parts.map((part) => [part.dataset.part, part]))];
}

// Makes a template the page, and returns its parts.
export function mount(templateId, title) {
  const [content, parts] = clone(templateId);
  document.querySelector("main").replaceChildren(content);
  document.title = `${title} · Budgeted UCB`;
  return parts;
}

const isContainer = (node) => ["TR", "TD", "LI", "UL"].includes(node.nodeName);

// Replaces only what differs, so that a live update leaves focus, clicks and selections alone.
export function update(parent, ...children) {
  const fresh = [...element("div", {}, ...children).childNodes];
  for (const [place, node] of fresh.entries()) {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) continue;
    else if (isContainer(node) && old.nodeName === node.nodeName && old.className === node.className) update(old, ...node.childNodes);
    else old.replaceWith(node);
  }
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}
