// The entry point: show the view that the URL names, and pass key presses to it.

import { appeals } from "./appeals.js";
import { clearNotice, h, notice } from "./dom.js";
import { flags } from "./flags.js";
import { home } from "./home.js";
import { noNotebook } from "./no-notebook.js";
import { question } from "./question.js";
import { saved } from "./server.js";
import { student } from "./student.js";

const VIEWS = { flags, appeals, question, noNotebook, student };
const main = document.querySelector("main");
const names = document.querySelector("#names");
let view = {};
let visits = 0;

async function show() {
  const visit = ++visits;
  const [name, ...path] = location.hash.slice(1).split("/").map(decodeURIComponent);
  view.leave?.();
  view = {};
  clearNotice();
  main.replaceChildren(h("p.quiet.column", {}, "Loading"));
  await saved();
  const made = await (VIEWS[name] ?? home)(show, ...path).catch((error) => ({
    element: h("p.box.warning.column", {}, error.message, h("button", { onclick: show }, "Try again")),
  }));
  if (visit !== visits) return made.leave?.();
  view = made;
  main.replaceChildren(view.element);
}

addEventListener("keydown", (event) => {
  const { target } = event;
  if (event.key === "Escape") return view.press?.("escape");
  const isTyping = target.matches("textarea, input:not([type=checkbox])");
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !isTyping) {
    event.preventDefault(); // or the browser would also undo what was last typed in a box
    return view.press?.("undo");
  }
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (["Enter", " "].includes(event.key) && target.matches("a, button, summary, input")) return;
  // Read digits by the key's position, since a French keyboard needs Shift to type them.
  const key = /^Digit(\d)$/.exec(event.code)?.[1] ?? event.key.toLowerCase();
  if (event.repeat && !/^(arrow|page)/.test(key)) return;
  if (key === "n") names.click();
  else if (view.press?.(key)) event.preventDefault();
});
// After a click, Enter should move on, and not press that button again.
addEventListener("click", (event) => {
  if (event.detail && document.activeElement.matches("a, button, summary, [type=checkbox]")) {
    document.activeElement.blur();
  }
  if (event.target.matches("img")) event.target.classList.toggle("whole");
});
names.addEventListener("change", () => document.body.classList.toggle("named", names.checked));
addEventListener("unhandledrejection", (event) => notice(event.reason.message));
addEventListener("hashchange", show);
names.checked = false;
history.replaceState(null, "", location.pathname + location.hash); // remove the token from the URL
show();
