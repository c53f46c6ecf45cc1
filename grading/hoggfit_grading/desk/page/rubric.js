// The form in which a rubric is edited.

import { count, h, notice, numberIn, numberInput, points } from "./dom.js";
import { ask, saved } from "./server.js";

/** `refreshed` resolves once `sheet` has the marks that other markers have given. */
export function rubricEditor(sheet, where, most, { refreshed, done, cancel }) {
  const list = h("div");
  const rows = new Map();
  let isEdited = false;
  const users = (id) => sheet.entries.filter((entry) => entry.given.items?.includes(id)).length;

  function add({ id = null, text = "", share = 0 } = {}) {
    const worth = numberInput("Points", { value: id === null ? "" : points(share * most) });
    const words = h("textarea", { "aria-label": "Item", rows: "3", value: text });
    const remove = () => rows.delete(row) && row.remove();
    const label = () => (users(id) ? `Remove from ${count(users(id), "mark")}` : "Remove");
    const button = h("button", { type: "button", onclick: remove }, label());
    refreshed.then(() => (button.textContent = label()));
    const row = h("div.edited", {}, worth, words, button);
    rows.set(row, () => ({ id, text: words.value, points: numberIn(worth) }));
    list.append(row);
    return worth;
  }

  async function save(wanted, terms, before) {
    await saved();
    const reply = await ask("rubric", { ...where, ...wanted, terms });
    await done();
    const undo = before && h("button", { onclick: () => save(before, reply.terms) }, "Undo");
    const said = `The rubric is ${before ? "saved" : "as it was"}, and that changed ${count(reply.changed, "mark")}. `;
    notice(h("span", {}, said, undo));
  }

  function submit(event) {
    event.preventDefault();
    const wanted = { items: [...rows.values()].map((read) => read()), shown: shown.checked };
    const items = sheet.items.map(({ id, text, share }) => ({ id, text, points: share * most }));
    save(wanted, sheet.entries[0].terms, { items, shown: sheet.shown });
  }

  sheet.items.forEach(add);
  const shown = h("input", { type: "checkbox", checked: sheet.shown });
  return h(
    "form",
    {
      onsubmit: submit,
      oninput: () => (isEdited = true),
      onkeydown: (event) => event.key === "Escape" && !isEdited && cancel(),
    },
    h("p.quiet", {}, `Every mark that uses an item follows it. Marks stay between 0 and ${points(most)}.`),
    list,
    h("p", {}, h("button", { type: "button", onclick: () => add().focus() }, "Add an item")),
    h("p", {}, h("label", {}, shown, " Show students the items that they missed")),
    h("button.primary", {}, "Save the rubric"),
    h("button", { type: "button", onclick: cancel }, "Cancel"),
  );
}
