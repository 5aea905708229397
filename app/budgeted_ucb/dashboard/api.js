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
  const url = `${path}?${new URLSearchParams(query)}`;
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

// Only an admin may list keys. In any doubt the buttons show, since a refusal explains itself.
export async function isReadOnly() {
  if (!key.get()) return false;
  return get("keys", { limit: 1 }).then(() => false, (refusal) => refusal.status === 403);
}

export async function change(method, path) {
  await call(path, {}, { method, signal: AbortSignal.timeout(TIMEOUT_MS) });
}

// A plain link could not carry the key.
export async function downloadLog(name) {
  const response = await call(`${devicePath(name)}/decisions`, { format: "csv" });
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}
