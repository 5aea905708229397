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
    this.needsKey = status === 401 || (status === 403 && key.get() !== null);
  }
}

async function call(path, query, signal) {
  const headers = key.get() ? { Authorization: `Bearer ${key.get()}` } : {};
  const url = `${path}?${new URLSearchParams(query)}`;
  const response = await fetch(url, { headers, signal, cache: "no-store" }).catch(() => {
    throw new Refusal(0, "The service is not answering.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The service answered ${response.status}.`);
}

export async function get(path, query = {}) {
  return (await call(path, query, AbortSignal.timeout(TIMEOUT_MS))).json();
}

// A plain link could not carry the key.
export async function download(path, query, filename) {
  const href = URL.createObjectURL(await (await call(path, query)).blob());
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}
