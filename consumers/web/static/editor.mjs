// With --editable: the form that gives a group its name and tags.

import { html } from "./dom.mjs";
import { request } from "./served.mjs";
import { excuse, session, view } from "./session.mjs";

const outcome = { group: null, text: "" };

export function editor(level, id, label) {
  const group = `${level} ${id}`, field = (title, name, value, placeholder) =>
    html("label", {}, html("small", {}, title), html("input", { name, value, placeholder, autocomplete: "off" }));
  return view.timeline.is_editable && html("form", { id: "editor", "data-level": level, "data-id": id },
    field("Name", "given", label?.given ?? "", "Finance"), field("Tags", "tags", label?.tags?.join(", ") ?? "", "reviewed, london"),
    html("button", {}, "Save"), html("small", { role: "status" }, outcome.group === group && outcome.text));
}

export async function saveEdit(form) {
  const { level, id } = form.dataset, { given, tags } = form.elements;
  const body = JSON.stringify({ name: given.value, tags: tags.value.split(",").map((tag) => tag.trim()).filter(Boolean) });
  const saving = request(`api/v1/communities/${id}`, { level }, { method: "PATCH", headers: { "Content-Type": "application/json" }, body });
  const text = await saving.then(() => "Saved.", (error) => `Not saved: ${excuse(error)}`);
  Object.assign(outcome, { group: `${level} ${id}`, text });
  form.querySelector("[role=status]").textContent = text;
  if (text !== "Saved.") return;
  await session.refresh();
  form.reset();
}
