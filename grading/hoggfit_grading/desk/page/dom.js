// Helpers that build DOM elements. Strings are inserted as text, never parsed as HTML.
// Use `html` only for markup that the server has rendered and escaped.

export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key === "html") element.innerHTML = value;
    else if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "value" || typeof value === "boolean") element[key] = value;
    else element.setAttribute(key, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

export const kbd = (key) => h("kbd", {}, key);
export const points = (value) => String(Math.round(value * 1000) / 1000);
export const count = (n, noun) => `${n} ${noun}${Number(n) === 1 ? "" : "s"}`;
export const link = (...parts) => "#" + parts.map(encodeURIComponent).join("/");

/** Return a task's title, with its id beside it. */
export const partName = ({ title, part }) => h("span", {}, title && `${title} `, h("code", {}, part));

/** Return a link to a file that the server makes or keeps. It opens in a new tab. */
export const fileLink = ({ name, href }) => h("a", { href, target: "_blank" }, name);

/** Return an input's value as a number: null if it is empty, and NaN if it is not a number. */
export const numberIn = (input) =>
  input.value.trim() ? Number(input.value.replace(",", ".").replace("−", "-")) : null;

export const numberInput = (label, attributes) =>
  h("input.number", { inputmode: "decimal", "aria-label": label, ...attributes });

/** Show a message. The next one replaces it, unless `stays` keeps it until it is closed. */
export function notice(content, { stays = false, onclose } = {}) {
  const close = h("button", { onclick: () => (box.remove(), onclose?.()) }, "Close");
  const box = h(stays ? "div.box.warning" : "div.box.warning.passing", {}, h("span", {}, content), close);
  if (!stays) clearNotice();
  document.querySelector("#notices").append(box);
}

export const clearNotice = () => document.querySelector(".passing")?.remove();

export function setTitle(...content) {
  document.querySelector("#title").replaceChildren(...content);
}
