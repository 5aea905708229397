// Builds elements from text alone: nothing that a user sent is ever parsed as markup.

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

// Puts a template on the page, and returns its `data-part` elements by name.
export function mount(templateId, title) {
  const main = document.querySelector("main");
  main.replaceChildren(document.getElementById(templateId).content.cloneNode(true));
  document.title = `${title} · Budgeted UCB`;
  const parts = [...main.querySelectorAll("[data-part]")];
  return Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
}

// Replaces only what differs, so that a live update leaves focus, clicks and selections alone.
export function update(parent, ...children) {
  const fresh = [...element("div", {}, ...children).childNodes];
  for (const [place, node] of fresh.entries()) {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) continue;
    else if (node.nodeName === "TR" && old.className === node.className) update(old, ...node.childNodes);
    else old.replaceWith(node);
  }
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}
