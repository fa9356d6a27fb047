// The feed of changes up to the time shown.

const FEED_ROWS = 30;
// The `before` of each page that "Older" has led to. Another time or filter starts at the top again.
const paging = { befores: [], last: null, subject: null };

function changeRows(changes) {
  const span = changes.length ? changes[0].ts - changes.at(-1).ts || Infinity : 0;
  return changes.map(({ type, community, others, size, ts, seq, returns, joined, left, labels }) => {
    const kin = others.slice(0, 3).map((id, at) => [at ? "; " : "", chip(id, labels[id])]);
    if (others.length > 3) kin.push(` and ${others.length - 3} more`);
    const deed = {
      birth: typeof returns === "number" ? [`came back with ${count(size)}, once `, chip(returns, labels[returns])] : [`formed with ${count(size)}`],
      growth: [`grew to ${count(size)}`], contraction: [`shrank to ${count(size)}`],
      turnover: ["changed members"], merge: ["absorbed ", kin], split: ["shed ", kin], death: ["dissolved"],
    }[type];
    const who = (verb, some) => some?.count > 0 && html("span", { class: "who" }, verb, someOf(some.nodes, some.count));
    const when = ts === null ? `#${seq}` : html("a", { href: linkTo({ at: timeText(stopFrom(ts)) }), title: "Go to this time" }, moment(ts, span));
    return html("li", { "data-seq": seq },
      html("span", { class: `kind ${type}` }, type === "contraction" ? "shrink" : type),
      html("span", {}, chip(community, labels[community]), " ", html("span", { class: "faint" }, deed[0]), deed.slice(1),
        who("Joined: ", joined), who("Left: ", left)),
      html("time", {}, when));
  });
}

function refreshFeed() {
  const kind = [...$("kind").options].find((option) => option.value === chosen("kind"))?.value ?? "notable", at = timeShown();
  if (paging.subject !== `${kind} ${at}`) Object.assign(paging, { befores: [], subject: `${kind} ${at}` });
  $("kind").value = kind;
  // Where the notable changes end, the latest small ones follow.
  const asking = session.source.feed({ at, kind, before: paging.befores.at(-1), limit: FEED_ROWS }).then(async (page) =>
    ({ ...page, rest: kind === "notable" && !page.has_older && await session.source.feed({ at, kind: "all", limit: FEED_ROWS }) }));
  return answered("feed", asking, ({ changes, has_older, rest }) => {
    const small = rest ? rest.changes.filter((change) => change.notable === false) : [];
    show($("feed"), changeRows(changes),
      small.length > 0 && [html("li", { class: "divider" }, "Smaller changes"), changeRows(small)]);
    [$("newer").disabled, $("older").disabled, paging.last] = [!paging.befores.length, !has_older, changes.at(-1)?.seq];
    const none = ["notable", "all"].includes(kind) ? "No changes yet. Births, merges, splits and deaths are listed here." : "No changes of this kind yet.";
    sayIfEmpty($("feed"), !changes.length && !small.length && none);
  }, (message) => [show($("feed")), sayIfEmpty($("feed"), message)]);
}

function listenToFeed() {
  const turn = () => refreshFeed().then(() => $("feed").parentElement.scrollTo(0, 0));
  $("kind").addEventListener("change", () => location.assign(linkTo({ kind: $("kind").value })));
  $("older").addEventListener("click", () => turn(paging.befores.at(-1) !== paging.last && paging.befores.push(paging.last)));
  $("newer").addEventListener("click", () => turn(paging.befores.pop()));
}
