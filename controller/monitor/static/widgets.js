// Small pieces that the panels share. Text only ever enters the page through textContent.

const PALETTE = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#bcbd22", "#17becf"];
const ASKING_MS = 5000;
let names = new Map(); // of the motions, in the wearer's words

export const byId = (id) => document.getElementById(id);
export const learnNames = (known) => (names = new Map(Object.entries(known)));
export const spoken = (label) => names.get(label) ?? label;
export const colourOf = (label, index) => (label === "rest" ? "#737373" : PALETTE[index % PALETTE.length]);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

export function listPairs(list, pairs) {
  list.replaceChildren(...pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  return list;
}

/** A button that asks on itself, as a dialog would stand in the way of Stop. Gives what redraws it. */
export function askFirst(id, name, question, action) {
  let askedAt = -Infinity;
  const isAsking = () => performance.now() - askedAt < ASKING_MS;
  byId(id).onclick = () => {
    if (isAsking()) action();
    askedAt = isAsking() ? -Infinity : performance.now();
  };
  return () => say(id, isAsking() ? question : name);
}

/** Stretches a box between two places on its track, each from 0 to 1. */
export function span(box, from, to) {
  box.style.left = `${100 * Math.min(from, to)}%`;
  box.style.width = `${100 * Math.abs(to - from)}%`;
}

/** Fills the container with a labelled bar for each name. */
export function bars(container, names) {
  container.replaceChildren();
  return names.map((name) => {
    const fill = element("div"), value = element("output", { ariaLive: "off" });
    const track = element("div", { className: "track" }, fill);
    container.append(element("span", { textContent: name, title: name }), track, value);
    return { track, fill, value };
  });
}

/** Only if it differs, or a screen reader would say it again with every state. */
export function say(id, text) {
  if (byId(id).textContent !== (text ?? "")) byId(id).textContent = text ?? "";
}
