// The question view: mark the class's answers to one written task, one at a time.

import { commentBox } from "./comments.js";
import { count, h, kbd, link, notice, numberIn, numberInput, partName, points, setTitle } from "./dom.js";
import { presence } from "./presence.js";
import { rubricEditor } from "./rubric.js";
import { ask, events, give, whoGave } from "./server.js";

const AHEAD = 4; // how many of the next answers to fetch in advance
const PROMPT_MS = 1000; // after this long the marker has begun to read, so the answer must not change
const KEYS = [
  ["Enter", "next to mark"],
  ["← →", "back, on"],
  ["0", "no points"],
  ["S", "same as the last"],
  ["K", "keep a flagged mark"],
  ["U", "unmark"],
  ["Ctrl+Z", "undo"],
  ["T", "text as typed"],
  ["Esc", "leave a box"],
];

const isByHand = ({ given }) => given.items !== null || given.points !== null;
const isWaiting = (entry) => Boolean(entry.doubt) || (!isByHand(entry) && entry.automatic === null);

function reference(sheet) {
  return h(
    "aside.reference",
    {},
    h("div", { html: sheet.task }),
    sheet.model && [h("h2", {}, "Model answer"), h("div", { html: sheet.model })],
    sheet.advice && [h("h2", {}, "From the rubric"), h("div", { html: sheet.advice })],
  );
}

export async function question(reload, notebook, cell, wanted) {
  const sheet = await ask("sheet", { notebook, cell });
  const { entries, items } = sheet;
  if (!entries.length) throw new Error("Nobody has handed this in.");
  const { most } = entries[0];
  const fetched = new Map();
  let at = entries.findIndex((entry) => (wanted ? entry.id === wanted : isWaiting(entry)));
  let last = null; // the marked entry that the marker most recently moved on from
  let [isReusing, isEditing, isFinished, isMissing, isMidTyping] = Array(5).fill(false);
  let halted = null; // after a refusal or another's edit of the rubric: { id, comment }, until it is seen
  let editCount = 0;
  let undoable = []; // copies of entries, as they were before each change
  const entry = () => entries[at];

  function score({ given, automatic }) {
    if (given.items === null) return given.points ?? automatic;
    const ticked = items.filter((item) => given.items.includes(item.id));
    return Math.min(Math.max(ticked.reduce((sum, item) => sum + item.share, 0), 0), 1) * most;
  }

  function change(changes) {
    if (halted) halted.comment = changes.comment ?? halted.comment;
    if (halted || isMissing) return; // a refusal is unread, or the answer is not shown
    // One spell of typing in a box is one step to undo.
    if (!isMidTyping) undoable.push({ ...entry() });
    isMidTyping = document.activeElement.matches("textarea, input");
    editCount += 1;
    give(entry(), changes);
    showMark();
  }

  function undo() {
    if (!undoable.length) return;
    const before = undoable.pop();
    go(entries.findIndex(({ id }) => id === before.id));
    // If only the comment changed, leave the mark and its flag alone.
    const mark = ({ given, doubt, marker }) => JSON.stringify([given.items, given.points, doubt, marker]);
    if (mark(before) === mark(entry())) give(entry(), { comment: before.given.comment }, { commenter: before.commenter });
    else give(entry(), before.given, before);
    showMark();
  }

  function toggle(item) {
    const ticks = entry().given.items ?? [];
    const kept = items.map(({ id }) => id).filter((id) => ticks.includes(id) !== (id === item.id));
    change({ items: kept.length ? kept : null, points: null });
  }

  function typePoints() {
    const value = numberIn(typed);
    const isValid = value === null || (value >= 0 && value <= most);
    typed.setCustomValidity(isValid ? "" : `Give from 0 to ${points(most)}.`);
    // If the number is invalid, restore the mark from before typing, not a half-typed value.
    change(isValid && value !== null ? { items: null, points: value } : beforeTyping);
    typed.reportValidity();
  }

  let beforeTyping;
  const typed = numberInput("Points", {
    onfocus: () => {
      beforeTyping = { items: entry().given.items, points: entry().given.points };
      typed.select();
    },
    oninput: typePoints,
    onblur: () => showMark(),
    onkeydown: (event) => {
      if (event.key === "Escape" || (event.key === "Enter" && typed.validity.valid)) typed.blur();
      if (event.key === "Enter" && typed.validity.valid) next();
    },
  });
  const buttons = items.map((item, k) =>
    h(
      "button.choice",
      { onclick: () => toggle(item) },
      k < 9 && kbd(String(k + 1)),
      h("span", { html: item.html }),
      h("b", {}, (item.share < 0 ? "" : "+") + points(item.share * most)),
    ),
  );
  const comments = commentBox(entries, `comments/${notebook}/${cell}`, {
    change: (comment) => change({ comment }),
    finish: next,
  });
  const [heading, total, who, doubt, taken, work] = ["h2", "output", "p.quiet.who", "p.box.warning", "p.box", "div.work"].map((tag) => h(tag));
  const ticks = entries.map((_, k) => h("span", { onclick: () => go(k) }));
  function find() {
    const text = finder.value.trim().toLowerCase();
    const found = entries.filter(({ name }) => name.toLowerCase().includes(text));
    const [one] = found.length === 1 ? found : found.filter(({ name }) => name.toLowerCase() === text);
    if (!one) return text && notice(`${count(found.length, "name")} here with "${text}".`);
    finder.value = "";
    finder.blur();
    go(entries.indexOf(one));
  }

  const label = "Go to a student";
  const finder = h("input.name", { list: "class", placeholder: label, "aria-label": label, onchange: find });
  const everyone = h("datalist", { id: "class" }, entries.map(({ name }) => name).sort().map((name) => new Option(name)));
  const left = h("span.quiet");
  const finished = h("p.box", { hidden: true });
  const credit = items.reduce((sum, item) => sum + Math.max(item.share, 0), 0);
  const panel = h(
    "div",
    {},
    h("h2.row", {}, "Rubric", total),
    sheet.newer && h("div.box.warning", { html: `The solutions' rubric has changed. It reads: ${sheet.newer}` }),
    buttons,
    who,
    Math.abs(credit - 1) > 1e-3 && h("p.quiet", {}, `The items add up to ${points(credit * most)}.`),
    h(
      "p.row",
      {},
      h("label", {}, kbd("P"), " Other points ", typed),
      h("button", { onclick: edit }, "Edit rubric ", kbd("E")),
    ),
    comments.element,
    h("p.row", {}, h("button", { onclick: () => go(at - 1) }, "Back"), h("button.primary", { onclick: next }, "Next")),
    h("ul.plain.flow.quiet", {}, KEYS.map(([key, does]) => h("li", {}, kbd(key), ` ${does}`))),
  );
  const side = h("aside.marking", { onfocusout: () => (isMidTyping = false) }, panel);
  const resumeButton = h("button", { onclick: resume }, "Show it as it stands ", kbd("Esc"));
  const stopped = h("p.box.warning", { hidden: true });
  const scroll = (pages) => middle.scrollBy(0, pages * middle.clientHeight);
  const middle = h("article", {}, stopped, finished, heading, taken, doubt, work);

  function edit() {
    const cancel = () => {
      isEditing = false;
      side.replaceChildren(panel);
    };
    isEditing = true;
    const refreshed = markers.visit(() => false);
    side.replaceChildren(rubricEditor(sheet, { notebook, cell }, most, { refreshed, done: reload, cancel }));
    side.querySelector("input").focus();
  }

  function showMark() {
    const { given, extra } = entry();
    const earned = score(entry());
    total.textContent = earned === null ? "Not marked" : `${points(earned)} / ${points(most)}`;
    if (extra) total.textContent += `, and ${points(extra)} extra`;
    buttons.forEach((button, k) => (button.ariaPressed = Boolean(given.items?.includes(items[k].id))));
    if (document.activeElement !== typed) {
      typed.value = given.points === null ? "" : points(given.points);
      typed.setCustomValidity("");
    }
    who.textContent = whoGave(entry());
    doubt.hidden = !entry().doubt;
    doubt.replaceChildren(`Please look: ${entry().doubt}.`, ...(earned === null ? [] : [" ", kbd("K"), " keeps this mark."]));
    taken.hidden = !markers.isTaken(entry());
    taken.textContent = `${markers.nameAt(entry())} has this answer open too.`;
    comments.show(entry());
    entries.forEach((each, k) => {
      const kind = each.doubt ? "doubted" : isWaiting(each) ? "" : "done";
      const look = k === at ? `${kind} here` : kind;
      if (ticks[k].className !== look) ticks[k].className = look;
    });
    left.textContent = `${entries.filter(isWaiting).length} to mark`;
  }

  function load({ id }) {
    if (!fetched.has(id)) {
      fetched.set(id, ask("work", { id }));
      fetched.get(id).catch(() => fetched.delete(id));
    }
    return fetched.get(id);
  }

  const upcoming = () => [...entries.slice(at + 1), ...entries.slice(0, at)].filter(isWaiting);

  async function showWork() {
    const shown = entry();
    work.replaceChildren();
    work.classList.remove("as-typed");
    isMissing = false;
    const reply = await load(shown).catch((error) => error);
    if (shown !== entry()) return;
    isMissing = reply instanceof Error;
    if (isMissing) {
      work.replaceChildren(h("p.box.warning", {}, reply.message, h("button", { onclick: showWork }, "Try again")));
      return;
    }
    work.innerHTML = reply.html;
    work.dataset.id = shown.id;
    const near = [...upcoming().slice(0, AHEAD), ...entries.slice(Math.max(at - 1, 0), at + 2)];
    for (const id of fetched.keys()) if (!near.some((each) => each.id === id)) fetched.delete(id);
    near.forEach(load);
  }

  /** Show an answer. If it `isOffered` as the next to mark, move on should another marker have it. */
  function go(position, isOffered = false) {
    if (halted || position < 0 || position >= entries.length) return;
    if (position !== at && isByHand(entry())) last = entry();
    at = position;
    finished.hidden = !(isFinished = false);
    heading.replaceChildren(`Answer ${at + 1} of ${entries.length}`, h("span.name", {}, `: ${entry().name}`));
    history.replaceState(null, "", link("question", notebook, cell, entry().id));
    middle.scrollTop = 0;
    showMark();
    showWork();
    compare(isOffered);
  }

  /** Take in what other markers have done. Without a reply, marking goes on with what the page knows. */
  async function compare(isOffered) {
    const [shown, start] = [entry(), performance.now()];
    const edits = editCount;
    const isUntouched = () => !halted && !isEditing && edits === editCount && performance.now() - start < PROMPT_MS;
    if (!(await markers.visit(isUntouched))) return;
    if (isOffered && isUntouched() && (!isWaiting(shown) || markers.isTaken(shown))) {
      const own = last;
      offer([shown, ...upcoming()].filter(isWaiting));
      last = own;
    }
  }

  /** Go to the first of these answers. If another marker is there, go halfway along, to stay apart. */
  function offer(waiting) {
    const free = waiting.filter((each) => !markers.isTaken(each));
    const following = free[free[0] === waiting[0] ? 0 : Math.floor(free.length / 2)];
    if (following) go(entries.indexOf(following), true);
    else if (isFinished) location.hash = "";
    else if (!isWaiting(entry()) || markers.isTaken(entry())) {
      const state = entries.some(isWaiting) ? "The rest are with other markers. " : "Every answer has a mark. ";
      finished.replaceChildren(state, kbd("Enter"), " goes on.");
      finished.hidden = !(isFinished = true);
    }
  }

  function next() {
    offer(upcoming());
  }

  function keep() {
    const { items: ticked } = entry().given;
    if (entry().doubt && score(entry()) !== null) change(ticked ? { items: ticked } : { points: score(entry()) });
  }

  const actions = {
    enter: next,
    arrowright: () => go(at + 1),
    arrowleft: () => go(at - 1),
    arrowdown: () => scroll(0.15),
    arrowup: () => scroll(-0.15),
    pagedown: () => scroll(0.9),
    pageup: () => scroll(-0.9),
    " ": () => scroll(0.9),
    undo,
    0: () => change({ items: [], points: null }),
    u: () => change({ items: null, points: null }),
    s: () => last && change({ ...last.given, comment: entry().given.comment || last.given.comment }),
    k: keep,
    c: comments.focus,
    p: () => typed.focus(),
    e: edit,
    r: () => (isReusing = true),
    t: () => work.classList.toggle("as-typed"),
    ...Object.fromEntries(items.slice(0, 9).map((item, k) => [k + 1, () => toggle(item)])),
  };

  function press(key) {
    if (halted && key === "escape") resume();
    // C still opens the comment box, so that the words typed after it are not lost.
    if ((halted && key !== "c") || isEditing || key === "shift") return false;
    const act = isReusing && /^\d$/.test(key) ? () => comments.reuse(Number(key)) : actions[key];
    isReusing = false;
    act?.();
    return Boolean(act);
  }

  // The marker may be typing, so keep the focus where it is, and ignore shortcut keys until they
  // acknowledge the message.
  function pause(id, reason = "") {
    halted ??= { id, comment: "" };
    stopped.replaceChildren(`Marking is paused. ${reason}`, resumeButton);
    stopped.hidden = false;
    middle.scrollTop = 0;
  }

  function resume() {
    if (halted.comment) notice(`You typed: ${halted.comment}`, { stays: true });
    history.replaceState(null, "", link("question", notebook, cell, halted.id));
    reload();
  }

  const stop = new AbortController();
  const markers = presence({ notebook, cell }, entries, {
    isWaiting,
    shown: entry,
    signal: stop.signal,
    changed(ids) {
      undoable = undoable.filter(({ id }) => !ids.includes(id)); // an undo would remove another's work
      showMark();
    },
    outdated() {
      if (!halted && !isEditing && !isMidTyping) pause(entry().id, "The rubric or the points were changed elsewhere. ");
    },
  });
  events.addEventListener("saved", showMark, { signal: stop.signal });
  events.addEventListener("refused", ({ detail: id }) => pause(id), { signal: stop.signal });
  setTitle(`${notebook}, `, partName(sheet));
  const isOffered = !wanted && at >= 0;
  go((at = Math.max(at, 0)), isOffered);
  const strip = h("div.strip", {}, h("div", { "aria-hidden": "true" }, ticks), finder, everyone, left);
  return { element: h("div.question", {}, strip, reference(sheet), middle, side), press, leave: () => stop.abort() };
}
