// The controller's API. The printed link carries the token in its fragment.

const TIMEOUT_MS = 5000;

export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem("token");
}

export function get(path, query = {}) {
  return call(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
}

export function change(method, path, value) {
  const body = value instanceof FormData ? value : JSON.stringify(value);
  return call(path, { method, body, headers: { Authorization: `Bearer ${takeToken()}` } });
}

async function call(path, options) {
  const response = await fetch(`api/v1${path}`, options);
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}
