// The student view: all of one student's work, with forms for their marks, dates and versions.

import { count, fileLink, h, link, numberIn, numberInput, partName, points, setTitle } from "./dom.js";
import { flagLine } from "./flags.js";
import { markForm } from "./mark-form.js";
import { ask } from "./server.js";
import { folded } from "./work.js";

const STATUSES = {
  correct: "Correct",
  wrong: "Wrong",
  error: "Error",
  unattempted: "Not attempted",
  unmarked: "To mark",
  marked: "By hand",
  flagged: "Flagged",
};

export async function student(reload, id) {
  const element = h("div.column");
  let draws = 0;

  /** Return a fold that is open if it was before the page was drawn again, or else if `isOpen`. */
  function keptOpen(fold, key, isOpen) {
    fold.dataset.key = key;
    fold.open = [...element.querySelectorAll("details")].find((old) => old.dataset.key === key)?.open ?? isOpen;
    return fold;
  }

  function partFold(part) {
    const { entry } = part;
    const status = entry.doubt ? "flagged" : part.status;
    const summary = [
      partName(part),
      h(`span.status.${status}`, {}, STATUSES[status], part.appeal && ", appealed", entry.given.comment && ", with a comment"),
      h("b", {}, `${status === "unmarked" ? "–" : points(part.score)} / ${points(entry.most)}`),
    ];
    const fold = folded(entry.id, ...summary);
    fold.classList.add("part");
    if (entry.doubt) fold.append(h("p.box.warning", {}, `Please look: ${entry.doubt}.`));
    if (part.appeal) fold.append(h("p.box.given", {}, `By appeal: ${part.appeal}`));
    fold.append(markForm(part, draw));
    fold.lastChild.dataset.key = `${entry.id} mark`;
    return keptOpen(fold, entry.id, false);
  }

  function notebookSection({ name, due, extension, work }, zone, isOpen) {
    const amend = (request) => ask("amend", { student: id, notebook: name, ...request });

    function form(label, input, unit, button, request) {
      async function submit(event) {
        event.preventDefault();
        await amend(request());
        event.target.classList.remove("draft");
        await draw();
      }
      const oninput = ({ currentTarget }) => currentTarget.classList.add("draft");
      return h("form.row.start", { onsubmit: submit, oninput, "data-key": `${name} ${label}` }, h("span.label", {}, label), input, unit, h("button", {}, button));
    }

    function versionRow(version) {
      const keep = () => amend({ holder: work.holder, version: version.id }).then(draw);
      const source = version.source ? `, in ${version.source}` : "";
      return h(
        "li",
        {},
        h("span", {}, `Version ${version.number}: ${version.time || "no time"}${source}`),
        h("span", {}, count(points(version.points), "automatic point")),
        version.counts ? h("b", {}, "Counts") : h("button", { onclick: keep }, "Keep this one"),
      );
    }

    const days = numberInput("Extra days", { value: extension === null ? "" : points(extension), placeholder: "0" });
    const time = h("input", { value: work?.time ?? "", placeholder: "YYYY-MM-DD HH:MM", "aria-label": "Time of handing in", required: true });
    const fromElsewhere = work?.extraDays && work.extraDays !== extension && `They have ${count(points(work.extraDays), "extra day")} from the LMS, their team or the class.`;
    const late = work?.daysLate ? `, after −${points(work.penalty)} for ${count(work.daysLate, "day")} late` : "";
    const state = work ? `${points(work.score)} / ${points(work.most)}${late}` : "not handed in";
    const extend = form("Extension", days, "days", "Give the extension", () => ({ days: numberIn(days) }));
    extend.append(h("span.quiet", {}, due ? `Due ${due} ${zone}. ` : "It has no due date. ", fromElsewhere));
    const fold = h(
      "details.notebook",
      {},
      h("summary", {}, h("h2", {}, name), h("span.quiet", {}, state)),
      work?.team && h("p.box", {}, `This is the work of ${work.team}. A mark, time or version holds for all its members.`),
      extend,
      work && form("Handed in", time, zone, "Set the time", () => ({ time: time.value })),
      work?.versions.length > 1 && h("ul.plain.lines.box", {}, work.versions.map(versionRow)),
      work?.parts.map(partFold),
    );
    const needsMarker = work?.parts.some(({ status, entry }) => (status === "unmarked" && entry.most) || entry.doubt);
    return keptOpen(fold, name, isOpen || Boolean(needsMarker));
  }

  async function draw() {
    const turn = ++draws;
    const { name, total, flags, zone, notebooks } = await ask("student", { student: id });
    if (turn !== draws) return;
    const handedIn = notebooks.filter(({ work }) => work).reverse();
    const others = notebooks.filter(({ work }) => !work);
    const holders = new Set([id, ...handedIn.map(({ work }) => work.holder)]);
    const feedback = fileLink({ name: "Their feedback", href: `marking/results/feedback/${encodeURIComponent(id)}.html` });
    const toFlags = h("a", { href: link("flags", ...holders) }, `Deal with ${flags.length > 1 ? "these flags" : "this flag"}`);
    const rest = h("details", {}, h("summary", {}, `${others.length} not handed in`), others.map((each) => notebookSection(each, zone, false)));
    const page = h(
      "div",
      {},
      h("h1", {}, name),
      h("p.flow", {}, h("b", {}, `${count(points(total), "point")} in all`), feedback),
      flags.length > 0 && h("div.box.warning", {}, h("ul.plain.lines", {}, flags.map(flagLine)), toFlags),
      handedIn.map((each, k) => notebookSection(each, zone, k === 0 || flags.some(({ notebook }) => notebook === each.name))),
      others.length > 0 && keptOpen(rest, "", !handedIn.length),
    );
    // What is typed but not saved stays. Open answers keep their height while they load again.
    const twin = (old) => [...page.querySelectorAll(old.tagName)].find((each) => each.dataset.key === old.dataset.key);
    for (const old of element.querySelectorAll(".part[open]")) {
      twin(old)?.querySelector(".work").style.setProperty("min-height", `${old.querySelector(".work").offsetHeight}px`);
    }
    for (const old of element.querySelectorAll("form.draft")) twin(old)?.replaceWith(old);
    element.replaceChildren(page);
  }

  await draw();
  setTitle("");
  return { element };
}
