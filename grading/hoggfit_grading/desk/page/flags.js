// The flags view: a card for each problem that needs a person, with the actions that resolve it.

import { count, fileLink, h, link, partName, points, setTitle } from "./dom.js";
import { markForm } from "./mark-form.js";
import { ask, events } from "./server.js";
import { folded } from "./work.js";

const CURES = {
  merge: ["Whose it is: a student's id", "Move it"],
  received: ["When it came: 2027-02-01 17:00", "Set the time"],
};

/** Return a list item that only states a flag, as the server's `summaries` gives it. */
export function flagLine(flag) {
  const place = flag.notebook && [flag.notebook, ...(flag.part ? [", ", partName(flag)] : []), ": "];
  return h("li", {}, h("span", {}, place, h("span", { html: flag.text })), flag.count > 1 && h("span", {}, `× ${flag.count}`));
}

function otherActions(card, settled, reload) {
  const dismiss = h("button", { type: "button", onclick: toggle }, card.done ? "Bring it back" : "Dismiss");
  async function toggle() {
    await ask("dismiss", { ...card, done: !card.done });
    settled(!card.done);
    dismiss.textContent = card.done ? "Bring it back" : "Dismiss";
  }
  async function submit(event) {
    event.preventDefault();
    const request = { ...card, value: value.value };
    if (card.cure === "merge" && !confirm(await ask("foresee", request))) return;
    await ask("cure", request);
    reload();
  }
  const [label = "", does] = CURES[card.cure] ?? [];
  const value = h("input.wide", { placeholder: label, "aria-label": label, required: true });
  const notebook = { href: `formgrader/submissions/${card.work}/`, target: "_blank" };
  const theirPage = h("a", { href: link("student", card.member) }, card.hasVersions ? "Choose a version" : "The student's page");
  const cure = card.cure && [value, h("button", {}, does)];
  const byHand = Object.entries(card.markable ?? {}).map(([name, earned]) =>
    h(
      "a.button",
      { href: link("noNotebook", card.student, name) },
      earned === null ? `Mark it as ${name}` : `${points(earned)} points for ${name}`,
    ),
  );
  return h("form.row.start", { onsubmit: submit }, cure, byHand, dismiss, card.work && h("a", notebook, "The notebook"), theirPage);
}

/** Show every flag, or `only` those of some students or teams. */
export async function flags(reload, ...only) {
  const cards = (await ask("flags")).filter((card) => !only.length || only.includes(card.student));
  const heading = h("h1");
  const recount = () => (heading.textContent = `${count(cards.filter((c) => !c.done).length, "flag")} to deal with`);

  function section(card) {
    const settled = (done) => {
      element.classList.toggle("warning", !(card.done = done));
      recount();
    };
    // A flag on a student's files or identity means nothing without their name.
    const who = card.notebook ? h("span.name", {}, `: ${card.name}`) : card.name;
    const element = h(
      card.done ? "section.box" : "section.box.warning",
      {},
      h("h3", {}, card.notebook, card.part && [", ", partName(card)], who),
      card.texts.map((html) => h("p", { html })),
      card.files?.length > 0 && h("p.flow", {}, "Open:", card.files.map(fileLink)),
      card.kind === "part"
        ? [folded(card.entry.id, "Their answer"), markForm(card, () => settled(!card.entry.doubt))]
        : otherActions(card, settled, reload),
    );
    return element;
  }

  const [open, done] = [false, true].map((is) => cards.filter((card) => card.done === is).map(section));
  setTitle(only.length ? "One student's flags" : "Flags");
  recount();
  const dismissed = done.length > 0 && h("details", {}, h("summary", {}, `Dismissed: ${done.length}`), done);
  events.addEventListener("refused", reload);
  const leave = () => events.removeEventListener("refused", reload);
  return { element: h("div.column", {}, heading, open, dismissed), leave };
}
