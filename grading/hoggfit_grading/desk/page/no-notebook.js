// The form for marking work that is not a notebook, such as a PDF.

import { fileLink, h, numberIn, numberInput, partName, points, setTitle } from "./dom.js";
import { ask, marker } from "./server.js";
import { keep, recall } from "./storage.js";

const DRAFT = "What you typed is kept in this browser, but counts only once you save it.";

export async function noNotebook(reload, student, notebook) {
  const { name, source, files, parts } = await ask("parts", { student, notebook });
  const rows = parts.map((part) => ({
    ...part,
    worth: numberInput(`Points for ${part.part}`, { value: String(part.points ?? (part.most ? "" : 0)), required: true }),
    words: h("input.wide", { placeholder: "Comment", "aria-label": "Comment", value: part.comment ?? "" }),
  }));
  const total = h("output");
  const sum = (value) => points(rows.reduce((all, row) => all + (value(row) || 0), 0));
  const add = () => (total.textContent = `${sum((row) => numberIn(row.worth))} / ${sum((row) => row.most)}`);

  // Keep a draft in the browser. Restore it only if the stored marks have not changed since.
  const boxes = rows.flatMap(({ worth, words }) => [worth, words]);
  const [key, known] = [`draft/${student}/${notebook}`, JSON.stringify(parts)];
  const draft = recall(key)?.known === known ? recall(key).typed : null;
  const warning = h("p.box.warning.draft", { hidden: !draft }, DRAFT);
  draft?.forEach((text, k) => (boxes[k].value = text));

  function typed() {
    keep(key, { known, typed: boxes.map((box) => box.value) });
    warning.hidden = false;
    add();
  }

  async function enter(given) {
    await ask("enter", { student, notebook, known: parts, given, marker: marker() });
    keep(key, undefined);
    location.hash = "flags";
  }

  function submit(event) {
    event.preventDefault();
    enter(rows.map(({ worth, words }) => ({ points: numberIn(worth), comment: words.value })));
  }

  const remove = () => confirm(`Take away all of these marks of ${name}?`) && enter(null);
  const row = (each) => h("li.row", {}, partName(each), each.worth, `of ${points(each.most)}`, each.comment !== null && each.words);
  const opens = files.map((file) => h("span", {}, fileLink(file), h("span.quiet", {}, ` from ${file.from}`)));
  setTitle(notebook);
  add();
  return {
    element: h(
      "form.column",
      { onsubmit: submit, oninput: typed },
      h("h1", {}, name),
      files.length > 0 && h("p.flow", {}, "Open:", opens),
      h("p.quiet", {}, !files.length && source && `Their file is in ${source}. `, "Mark every part, and then save."),
      h("ul.plain", {}, rows.map(row)),
      h(
        "p.row",
        {},
        total,
        parts.some((part) => part.points !== null) && h("button", { type: "button", onclick: remove }, "Take the marks away"),
        h("button.primary", {}, "Save the marks"),
      ),
      warning,
    ),
  };
}
