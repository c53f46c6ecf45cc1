// The form that changes one part's mark and comment, on a flag or on a student's page.

import { h, link, notice, numberIn, numberInput, points } from "./dom.js";
import { give, saved, whoGave } from "./server.js";

/** Build the form for a `part` as the server's `markable` gives it. `done` is called after saving. */
export function markForm(part, done) {
  const { entry } = part;
  const worth = numberInput("Points");
  const comment = h("textarea.wide", { rows: "1", placeholder: "Comment", "aria-label": "Comment", hidden: !part.takesComment });
  const who = h("span.quiet");
  const remove = h("button", { type: "button", onclick: () => save({ items: null, points: null }) });
  remove.textContent = entry.automatic === null ? "Take the mark away" : `Use the automatic ${points(entry.automatic)}`;
  const rubric = part.byHand && h("a", { href: link("question", part.notebook, part.cell, entry.id) }, "Mark it with the rubric");
  const standing = () => entry.handPoints ?? entry.automatic;

  function show() {
    worth.value = standing() === null ? "" : points(standing());
    comment.value = entry.given.comment;
    remove.hidden = entry.handPoints === null;
    who.textContent = whoGave(entry);
    form.classList.remove("draft");
  }

  async function save(mark) {
    give(entry, { ...mark, comment: comment.value });
    await saved();
    show();
    done();
  }

  function submit(event) {
    event.preventDefault();
    const value = numberIn(worth);
    const isSame = value === (standing() === null ? null : Number(points(standing())));
    // A comment alone must not fix an automatic mark, or replace the rubric's items by a number.
    if (isSame && !entry.doubt) save({});
    else if (isSame && entry.given.items) save({ items: entry.given.items });
    else if (value !== null && value >= 0 && value <= entry.most) save({ items: null, points: value });
    else notice(`Give from 0 to ${points(entry.most)} points.`);
  }

  const form = h(
    "form",
    { onsubmit: submit, oninput: () => form.classList.add("draft") },
    h("div.row", {}, worth, `of ${points(entry.most)}`, comment, h("button", {}, entry.doubt ? "Give this mark" : "Save")),
    h("div.row.start", {}, remove, rubric, who),
  );
  show();
  return form;
}
