// Finding a node by its id, name or attributes, with the mouse or the arrow keys.

const FOUND_ROWS = 8;
let searched = "";

function openResults(isOpen) {
  $("found").hidden = !isOpen;
  $("search").setAttribute("aria-expanded", isOpen);
}

function searchNodes() {
  const text = $("search").value.trim();
  const draw = (nodes, none) => {
    searched = text;
    openResults(text !== "");
    const entries = nodes.map(({ id, name, attributes, is_present }, at) =>
      html("a", { href: nodeLink(id), id: `found-${at}`, role: "option", tabindex: -1 }, name ?? id,
        html("small", {}, [name && id, ...Object.values(attributes), !is_present && "in no community at this time"].filter(Boolean).join(" · "))));
    show($("found"), (entries.length ? entries : [html("small", {}, none)]).map((entry) => html("li", { role: "none" }, entry)));
  };
  const asking = text ? session.source.search({ q: text, at: timeShown(), limit: FOUND_ROWS }) : Promise.resolve([]);
  return answered("search", asking, (nodes) => draw(nodes, "No such node"), (message) => draw([], message));
}

function listenToSearch() {
  let typing;
  $("search").addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(searchNodes, 150);
  });
  $("search").addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    clearTimeout(typing);
    if ($("found").hidden || searched !== $("search").value.trim()) await searchNodes();
    const options = [...$("found").querySelectorAll("a")], at = options.findIndex((option) => option.ariaSelected === "true");
    const next = options.at(at < 0 ? Math.min(step, 0) : (at + step) % options.length);
    if (!step) return next?.click();
    for (const option of options) option.ariaSelected = option === next;
    $("search").setAttribute("aria-activedescendant", next?.id ?? "");
  });
  addEventListener("click", ({ target }) => target !== $("search") && openResults(false));
}
