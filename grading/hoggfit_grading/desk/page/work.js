// A student's answer, fetched only once it is unfolded.

import { h } from "./dom.js";
import { ask } from "./server.js";

export function folded(id, ...summary) {
  const work = h("div.work");
  const load = async () => work.innerHTML || (work.innerHTML = (await ask("work", { id })).html);
  return h("details", { ontoggle: load }, h("summary", {}, ...summary), work);
}
