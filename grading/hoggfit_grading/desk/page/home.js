// The home view: what is left to mark, the flags, the exports and the students.

import { count, fileLink, h, link, notice, partName, points, setTitle } from "./dom.js";
import { flagLine } from "./flags.js";
import { ask } from "./server.js";

const FEW_APPEALS = 5;
const FEW_FLAGS = 4;
const FEW_STUDENTS = 25;

/** Return a list whose first `few` rows show, and whose others unfold. */
function shortList(rows, few) {
  const list = (some) => h("ul.plain.lines", {}, some);
  if (rows.length <= few + 1) return list(rows);
  const more = h("details", {}, h("summary.quiet", {}, `${rows.length - few} more`), list(rows.slice(few)));
  return h("div", {}, list(rows.slice(0, few)), more);
}

const toMark = ({ written }) => written.reduce((sum, task) => sum + task.waiting, 0);

function notebookSection(notebook, isLatest, flags) {
  const { name, handedIn, written, appeals } = notebook;
  const task = (each) =>
    h(
      "li",
      {},
      h("a", { href: link("question", name, each.cell) }, partName(each)),
      h("progress", { max: String(handedIn), value: handedIn - each.waiting }),
      h(each.waiting ? "b" : "span.quiet", {}, each.waiting ? `${each.waiting} to mark` : "Done"),
    );
  const appeal = (each) =>
    h("li", {}, h("a", { href: link("appeals", name, each.cell) }, partName(each)), h("span", {}, `${each.wrong} wrong`));
  const needs = [toMark(notebook) && `${toMark(notebook)} to mark`, flags && count(flags, "flag")].filter(Boolean);
  return h(
    "details.notebook",
    { open: isLatest || needs.length > 0 },
    h("summary", {}, h("h2", {}, name), h("span.quiet", {}, [`${handedIn} handed in`, ...needs].join(", "))),
    h("ul.plain.lines", {}, written.map(task)),
    appeals.length > 0 &&
      h(
        "details",
        { open: isLatest },
        h("summary", {}, `Appeals: ${count(appeals.length, "part")} with wrong answers`),
        shortList(appeals.map(appeal), FEW_APPEALS),
      ),
  );
}

async function updateResults({ target }) {
  target.disabled = true;
  target.textContent = "Writing";
  try {
    for (const html of await ask("results")) notice(h("span", { html }), { stays: true });
    target.nextSibling.textContent = `Written at ${new Date().toLocaleTimeString()}.`;
  } finally {
    target.disabled = false;
    target.textContent = "Update the results";
  }
}

function exportsSection({ exports, commands }) {
  const when = (seconds) => new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const box = ({ path, notebooks, time, files, stale }) =>
    h(
      stale ? "div.box.warning" : "div.box.given",
      {},
      h("p", {}, h("b", {}, stale ? "Out of date: " : "Up to date: "), `${notebooks.join(", ")}, exported ${when(time)}`),
      stale && h("p", { html: stale }),
      h("p.flow", {}, files.length ? files.map(fileLink) : `The pages are in ${path}`),
    );
  const [current, earlier] = [(each, k) => !k || each.stale, (each, k) => k && !each.stale].map((is) => exports.filter(is));
  const tables = ["grades.csv", "scores.csv"].map((name) => fileLink({ name, href: `marking/results/${name}` }));
  return h(
    "section",
    {},
    h("h2", {}, "Exports"),
    exports.length ? current.map(box) : h("p.quiet", {}, "Nothing has been exported yet."),
    earlier.length > 0 && h("details", {}, h("summary", {}, `${earlier.length} earlier, up to date`), earlier.map(box)),
    h(
      "details",
      { open: !exports.length },
      h("summary", {}, "To export for Canvas, for Moodle, or as pages to hand back"),
      h("p.quiet", {}, "Run one of these in the folder that holds the course. The template is the file from your LMS."),
      commands.map((command) => h("pre.command", {}, command)),
    ),
    h("p.flow", {}, "All the marks, as they stand:", tables),
    h("p", {}, h("button", { onclick: updateResults }, "Update the results"), h("span.quiet", {}, "This rewrites results/, as stopping the server does.")),
  );
}

function studentRow({ id, name, total, flags, unmarked, absent, late }) {
  const needs = [flags && count(flags, "flag"), unmarked && `${unmarked} to mark`, absent && "nothing handed in", late && `${late} late`];
  return h(
    "tr",
    {},
    h("td", {}, h("a", { href: link("student", id) }, name || id), name && h("span.quiet.id", {}, id)),
    h("td.number", {}, total === null ? "–" : points(total)),
    h("td", {}, needs.filter(Boolean).join(", ")),
    h("td", {}, fileLink({ name: "Feedback", href: `marking/results/feedback/${encodeURIComponent(id)}.html` })),
  );
}

function studentsSection(students) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const urgency = ({ flags, absent }) => (flags ? 2 : absent ? 1 : 0);
  const label = ({ name, id }) => name || id;
  const { compare } = new Intl.Collator([], { numeric: true });
  const sorted = students.toSorted((a, b) => urgency(b) - urgency(a) || compare(label(a), label(b)));
  const body = h("tbody");
  const more = h("button", { onclick: () => draw(Infinity) });
  const search = h("input", { type: "search", placeholder: "Find a name or an id", "aria-label": "Find a student", oninput: () => draw() });

  function draw(most = FEW_STUDENTS) {
    const words = plain(search.value).split(/[\s,]+/);
    const found = sorted.filter(({ name, id }) => words.every((word) => plain(`${name} ${id}`).includes(word)));
    body.replaceChildren(...found.slice(0, most).map(studentRow));
    if (!found.length) body.append(h("tr", {}, h("td.quiet", { colspan: "4" }, "Nobody matches.")));
    more.hidden = found.length <= most;
    more.textContent = `Show all ${found.length}`;
  }

  draw();
  const head = h("thead", {}, h("tr", {}, h("th", {}, "Student"), h("th.number", {}, "Total"), h("th", {}, "Attention"), h("td")));
  return h(
    "section",
    {},
    h("div.row", {}, h("h2", {}, count(students.length, "student")), search),
    h("table.students", {}, head, body),
    h("p", {}, more),
  );
}

export async function home() {
  const overview = await ask("overview");
  const { notebooks, flags, students } = overview;
  const next = notebooks.flatMap(({ written }) => written).find((task) => task.waiting);
  const start = next && link("question", next.notebook, next.cell);
  const waiting = notebooks.reduce((sum, notebook) => sum + toMark(notebook), 0);
  const total = (some) => some.reduce((sum, flag) => sum + flag.count, 0);
  const flagsOn = ({ name }) => total(flags.filter((flag) => flag.notebook === name));
  const heading = waiting ? `${count(waiting, "written answer")} to mark` : "No written answers to mark";
  const week = [
    notebooks.map((notebook, k) => notebookSection(notebook, k === 0, flagsOn(notebook))),
    flags.length > 0 && h("section", {}, h("h2", {}, h("a", { href: "#flags" }, "Flags")), shortList(flags.map(flagLine), FEW_FLAGS)),
    notebooks.length > 0 && exportsSection(overview),
  ];
  setTitle("");
  return {
    element: h(
      "div.column.home",
      {},
      h("h1", {}, notebooks.length ? heading : "Nothing is graded yet"),
      h(
        "p.buttons",
        {},
        next && h("a.button.primary", { href: start }, "Start marking ", h("kbd", {}, "Enter")),
        h("a.button", { href: "#flags" }, count(total(flags), "flag")),
        students.length > 0 && h("a.button", { href: "marking/results/report.html", target: "_blank" }, "Class report"),
      ),
      overview.notices.map((html) => h("p.box.warning", { html })),
      h("div.beside", {}, h("div", {}, ...week), students.length > 0 && studentsSection(students)),
    ),
    press: (key) => key === "enter" && start && (location.hash = start),
  };
}
