// Requests to the server. URLs are relative, so that the page works behind a proxy's prefix.

const TOKEN_KEY = "stream-ir-read-token";
const PATIENCE_MS = 5000;

/** `status` is the HTTP status, or 0 if there was no answer. */
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export function get(path, query) {
  return request(query ? `${path}?${new URLSearchParams(query)}` : path, { headers: {} });
}

export function post(path) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", body: "{}", headers });
}

/** The object or the rater with this id, or undefined. `side` is "objects" or "raters". */
export async function find(side, id) {
  return (await get(`v1/${side}`, { id }))[side][0];
}

async function request(url, options) {
  if (hasToken()) options.headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`;
  const signal = AbortSignal.timeout(PATIENCE_MS);
  let response;
  try {
    response = await fetch(url, { ...options, signal, cache: "no-store" });
    if (response.ok) return await response.json();
  } catch {
    throw new RequestError(0, "the server does not answer");
  }
  // A proxy's error page is not JSON.
  const { detail } = await response.json().catch(() => ({}));
  throw new RequestError(response.status, detail ?? `the server answered ${response.status}`);
}
