// The appeals view: one automatic part's wrong answers, grouped by mistake, with forms to credit them.

import { count, h, notice, numberIn, numberInput, partName, points, setTitle } from "./dom.js";
import { ask } from "./server.js";
import { folded } from "./work.js";

export async function appeals(reload, notebook, cell) {
  const part = await ask("appeals", { notebook, cell });
  const decide = (request) => ask("decide", { notebook, cell, ...request }).then(reload);

  /** Build a form that gives credit. `which` returns the request's fields that select the answers. */
  function creditForm(label, which, ...before) {
    const worth = numberInput("Points", { value: points(part.most) });
    const reason = h("input.wide", { placeholder: "Why, for their feedback", "aria-label": "Reason" });
    async function submit(event) {
      event.preventDefault();
      const value = numberIn(worth) ?? NaN;
      if (Number.isNaN(value)) return notice("Give a number of points.");
      const isAll = worth.value === points(part.most);
      await decide({ ...which(), points: isAll ? null : value, reason: reason.value });
    }
    return h("form.row", { onsubmit: submit }, ...before, worth, "points", reason, h("button", {}, label));
  }

  function group({ key, title, value, lasts, points: now, byHand, answers }) {
    const boxes = answers.map(() => h("input", { type: "checkbox", checked: true, "aria-label": "Gets it" }));
    const only = () => answers.filter((_, k) => boxes[k].checked).map((answer) => answer.identity);
    const [first, ...others] = answers.map(({ id, name }, k) =>
      folded(id, !lasts && boxes[k], `Answer ${k + 1}`, h("span.name", {}, `: ${name}`)),
    );
    const facts = [
      `Points now: ${now} of ${points(part.most)}.`,
      value && `Most have ${value}.`,
      byHand && `${count(byHand, "mark")} given by hand will stay.`,
      lasts ? "Credit applies to later work too." : "These may differ, so read each. Credit is only for those that are ticked.",
    ];
    return h(
      "section.box",
      { "data-group": key },
      h("h3", {}, `${count(answers.length, "answer")}: `, h("span", { html: title })),
      h("p.quiet", {}, facts.filter(Boolean).join(" ")),
      first,
      others.length > 0 && h("details", { open: !lasts }, h("summary", {}, `${others.length} more`), others),
      creditForm("Give credit", () => ({ group: key, only: only() })),
    );
  }

  function decision({ number, title, reason, points: given, gaining }) {
    const said = ` ${points(given)} of ${points(part.most)} points, now for ${count(gaining, "answer")}. ${reason}`;
    const undo = h("button", { onclick: () => decide({ undo: number }) }, "Undo");
    return h("div.box.given.row", {}, h("span", {}, h("b", { html: title }), h("br"), said), undo);
  }

  const value = h("input", { placeholder: "c, or 2.24", "aria-label": "Letter or numbers", size: "10", required: true });
  const within = numberInput("Tolerance in per cent", { value: "0.5" });
  const accepted = () => ({ value: value.value, within: numberIn(within) ?? 0 });
  setTitle(notebook);
  return {
    element: h(
      "div.column",
      {},
      h("h1", {}, "Appeals on ", partName(part)),
      h("div.quiet", { html: part.task }),
      part.decisions.length > 0 && [h("h2", {}, "Your decisions"), ...part.decisions.map(decision)],
      h("h2", {}, part.groups.length ? "Wrong answers" : "No attempt is wrong"),
      part.groups.map(group),
      part.takesValues && h("h2", {}, "Accept another choice or value"),
      part.takesValues && creditForm("Accept", accepted, value, "within", within, "%, for"),
    ),
  };
}
