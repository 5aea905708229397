// Calls to the service. Paths are relative, so the dashboard also works under a proxy's prefix.

// Services under two prefixes of one host share its storage, but must not get each other's key.
const KEY = `budgeted-ucb-key:${new URL(".", location).pathname}`;
const TIMEOUT_MS = 10_000;

export const key = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
    this.needsKey = status === 401 || (status === 403 && key.get() !== null);
  }
}

async function call(path, query, options) {
  const headers = key.get() ? { Authorization: `Bearer ${key.get()}` } : {};
  const pairs = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const url = `${path}?${new URLSearchParams(pairs)}`;
  const response = await fetch(url, { headers, cache: "no-store", ...options }).catch(() => {
    throw new Refusal(0, "The service is not answering.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The service answered ${response.status}.`);
}

export const devicePath = (name) => `devices/${encodeURIComponent(name)}`;

export async function get(path, query = {}) {
  return (await call(path, query, { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
}

export async function change(method, path, body) {
  await call(path, {}, { method, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) });
}

// Only an admin may list keys. No device can have the id "-", so a PATCH of it changes nothing, and
// only a viewer's is forbidden. In any doubt the buttons show, since a refusal explains itself.
export async function rights() {
  const isForbidden = (request) => request.then(() => false, (refusal) => refusal.status === 403);
  if (!key.get() || !(await isForbidden(get("keys", { limit: 1 })))) return "all";
  return (await isForbidden(change("PATCH", devicePath("-"), {}))) ? "read" : "update";
}

// A plain link could not carry the key.
export async function download(name, path, query = {}) {
  const response = await call(path, { ...query, format: "csv" });
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}

export const downloadLog = (name) => download(name, `${devicePath(name)}/decisions`);
