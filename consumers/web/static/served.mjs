// The panels' questions, put to the service.

import { Refusal } from "./refusal.mjs";
import { session } from "./session.mjs";

const PATIENCE_MS = 20000;

export async function request(path, query = {}, options = {}) {
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries({ ...query, graph: session.graph })) {
    for (const each of [value ?? []].flat()) url.searchParams.append(name, each);
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  if (response.ok) return response.json();
  const detail = response.headers.get("content-type") === "application/json" && (await response.json()).detail;
  throw typeof detail === "string" ? new Refusal(detail) : new Error(response.statusText);
}

export const servedSource = (route, question) => request(`dashboard/${route}`, question);
