// The panels' questions, put to the service. saved.js answers the same ones from a report.

async function get(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries({ ...query, graph: session.graph })) {
    for (const each of [value ?? []].flat()) url.searchParams.append(name, each);
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(20000) });
  if (response.ok) return response.json();
  const detail = response.headers.get("content-type") === "application/json" && (await response.json()).detail;
  throw typeof detail === "string" ? new Refusal(detail) : new Error(response.statusText);
}

const servedSource = {
  snap: (ts) => ts,
  community: ({ id, ...query }) => get(`dashboard/communities/${id}`, query),
  ...Object.fromEntries(["timeline", "story", "labels", "inside", "graphs", "happened", "alert", "table", "feed", "flows", "node", "search"].map((route) =>
    [route, (query) => get(`dashboard/${route}`, query)])),
};
