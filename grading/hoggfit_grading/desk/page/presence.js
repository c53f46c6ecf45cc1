// Tell the server which answer this page shows, and learn what other markers are doing.

import { ask, isUnsaved, marker } from "./server.js";

const RENEW_MS = 10_000;
// A window keeps its name through a reload, so a page does not take itself for another marker.
const page = (window.name ||= `marker-${Math.random()}`);
// Requests are numbered, since one may overtake another. The clock keeps them rising after a reload.
let number = 0;

/**
 * Keep a question's `entries` in step with the server, until `signal` aborts. `shown` returns the
 * entry on show. After each reply, `changed` is called with the ids of those that others changed.
 * `outdated` is called if the question's rubric or points are no longer those on the page.
 */
export function presence(question, entries, { isWaiting, shown, changed, outdated, signal }) {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  let others = {}; // their names, by the answer that each is on
  let visits = 0;
  let renewal;

  /**
   * Return whether a reply came, and is to the latest request. The entry on show changes only if
   * `mayChangeShown()`. Otherwise a mark for it is refused, so nothing unseen is overwritten.
   */
  async function visit(mayChangeShown) {
    const turn = ++visits;
    clearTimeout(renewal);
    renewal = setTimeout(() => signal.aborted || visit(() => false), RENEW_MS);
    const settled = new Map(entries.filter(({ id }) => !isUnsaved(id)).map(({ id, given }) => [id, given]));
    const waiting = Object.fromEntries(entries.map((entry) => [entry.id, isWaiting(entry)]));
    number = Math.max(number + 1, Date.now());
    const reply = await ask("visit", { ...question, page, number, marker: marker(), id: shown().id, waiting }).catch(() => null);
    if (!reply || turn !== visits || signal.aborted) return false;
    others = reply.others;
    const ids = [];
    // The answer and the rubric on show stay as they were, and so must the hashes of them.
    for (const { answer, terms, ...fresh } of reply.entries) {
      const entry = byId.get(fresh.id);
      const isOwnEdit = settled.get(fresh.id) !== entry.given; // the reply may be older than that
      if (isOwnEdit || (entry === shown() && !mayChangeShown())) continue;
      if (JSON.stringify(fresh.given) === JSON.stringify(entry.given)) delete fresh.given;
      else ids.push(fresh.id);
      Object.assign(entry, fresh);
    }
    changed(ids);
    if (reply.entries.some(({ id, terms }) => terms !== byId.get(id).terms)) outdated();
    return true;
  }

  return { visit, isTaken: ({ id }) => id in others, nameAt: ({ id }) => others[id] || "Another marker" };
}
