// Send requests to the server. A mark is kept in the browser, and resent, until it is saved.

import { count, notice } from "./dom.js";
import { keep, keysUnder, recall } from "./storage.js";

const GONE = `The server does not answer: start it again, with hoggfit course mark --port ${location.port}`;
const RETRY_MS = 1000;
const markerBox = document.querySelector("#marker");
const unsaved = new Map(); // by grade: { known, given, looked, doubted, answer, terms, marker, commenter }
const entries = new Map(); // by grade: the entry on show
let sending = null;
let trouble = "";
let refusals = 0; // those whose notices are still open

export const events = new EventTarget();

/** Return the name under which this browser's marks are recorded. */
export const marker = () => markerBox.value.trim() || markerBox.defaultValue;

/** Return a sentence on who gave an entry's mark and comment, or "" if that is not known. */
export function whoGave({ given, marker: markedBy, commenter }) {
  const mark = (given.items ?? given.points) !== null && markedBy;
  const comment = given.comment && commenter !== mark && commenter;
  return [mark && `Marked by ${mark}.`, comment && `Comment by ${comment}.`].filter(Boolean).join(" ");
}

export const isUnsaved = (id) => unsaved.has(id);

export async function ask(action, request = {}) {
  const response = await fetch(`marking/${action}`, {
    method: "POST",
    headers: { "X-XSRFToken": document.body.dataset.xsrf },
    body: JSON.stringify(request),
  }).catch(() => null);
  if (!response) throw new Error(GONE);
  if (response.status === 403) throw new Error("Open the address that hoggfit course mark printed.");
  const reply = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(reply.message || "The server failed: see its terminal.");
  return reply.result;
}

const remember = (id) => keep(`unsaved/${id}`, unsaved.get(id));

function showStatus() {
  const status = document.querySelector("#saved");
  const waiting = `${count(unsaved.size, "mark")} not saved yet, and kept in this browser. ${trouble}`;
  const faults = [refusals && `${count(refusals, "mark")} refused.`, unsaved.size && trouble && waiting].filter(Boolean);
  status.textContent = faults.join(" ") || (unsaved.size ? "Saving" : "All saved");
  status.className = faults.length ? "warning" : "quiet";
}

function settle(reply, sent) {
  const { id, refused } = reply;
  const pending = unsaved.get(id);
  if (refused) {
    const comment = pending.given.comment && ` Your comment was: ${pending.given.comment}`;
    refusals += 1;
    notice(`A mark was not saved. ${refused}${comment}`, { stays: true, onclose: () => (refusals--, showStatus()) });
  }
  if (refused || pending.edits === sent.edits) {
    unsaved.delete(id);
    if (entries.has(id) && !refused) Object.assign(entries.get(id), reply);
    events.dispatchEvent(new CustomEvent(refused ? "refused" : "saved", { detail: id }));
  } else {
    pending.known = [reply.given];
  }
  remember(id);
}

async function sendAll() {
  while (unsaved.size) {
    const batch = structuredClone(Object.fromEntries(unsaved));
    // If the reply is lost, the gradebook may still hold what was sent, so count that as known.
    for (const [id, pending] of unsaved) {
      const sent = JSON.stringify(pending.given);
      if (JSON.stringify(pending.known.at(-1)) !== sent) pending.known.push(pending.given);
      remember(id);
    }
    try {
      for (const reply of await ask("save", batch)) settle(reply, batch[reply.id]);
      trouble = "";
    } catch (error) {
      trouble = error.message;
      showStatus();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

/** Return a promise that resolves once every mark is saved in the gradebook. */
export function saved() {
  sending ??= sendAll().finally(() => {
    sending = null;
    showStatus();
  });
  showStatus();
  return sending;
}

/**
 * Change any of an entry's { items, points, comment }: on the page at once, then in the gradebook.
 * Giving points clears the entry's doubt. An undo passes the { doubt, marker, commenter } of `before`.
 */
export function give(entry, changes, before) {
  const { given, answer, terms } = entry;
  const pending = unsaved.get(entry.id) ?? { known: [given], answer, terms, edits: 0 };
  const looked = (changes.items ?? changes.points ?? null) !== null;
  const doubt = before?.doubt ?? "";
  entry.given = pending.given = { ...given, ...changes };
  entry.marker = pending.marker = before?.marker ?? (looked ? marker() : entry.marker);
  entry.commenter = pending.commenter = before?.commenter ?? (entry.given.comment === given.comment ? entry.commenter : marker());
  if (looked || doubt) [entry.doubt, pending.doubted] = [doubt, Boolean(doubt)];
  pending.looked = Boolean(pending.looked || looked);
  pending.edits += 1;
  unsaved.set(entry.id, pending);
  entries.set(entry.id, entry);
  remember(entry.id);
  saved();
}

markerBox.value = recall("marker") ?? markerBox.defaultValue;
markerBox.addEventListener("input", () => keep("marker", markerBox.value.trim()));
markerBox.addEventListener("blur", () => (markerBox.value = marker()));
markerBox.addEventListener("keydown", ({ key }) => ["Enter", "Escape"].includes(key) && markerBox.blur());
for (const id of keysUnder("unsaved/")) unsaved.set(id, recall(`unsaved/${id}`));
addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
