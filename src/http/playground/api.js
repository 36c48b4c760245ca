// The public API, as the page uses it. Paths are relative, so that it works behind a prefix.

/**
 * @typedef {{pattern: string, name?: string}} Pattern
 * @typedef {{pattern?: string, patterns?: Pattern[], alphabet: string, k: number, text?: string,
 *   text_base64?: string, text_id?: string, strand?: string, [option: string]: unknown}} Search
 * @typedef {{position: number, end: number, mismatches: number, pattern?: number, pattern_name?: string,
 *   record?: number, record_name?: string, strand?: string, matched: string, mismatch_offsets: number[],
 *   before: string, after: string}} Match
 * @typedef {{algorithm: string, count: number, truncated: boolean, matches: Match[], warnings?: string[],
 *   patterns: {by_mismatches: number[]}[], timing: {prepare_ms: number, search_ms: number}}} Answer
 * @typedef {{algorithm: string, status: string, count?: number, search_ms: number, reason: string}} Trial
 * @typedef {{id: string, alphabet: string, length: number, records: number}} StoredText
 */

/** Why a request failed: the server's problem document, or one made up in its image. */
export class Problem extends Error {
  /** @param {{detail: string, code?: string, field?: string}} problem */
  constructor({ detail, code = "", field = "" }) {
    super(detail);
    this.code = code;
    this.field = field;
  }
}

const UNREACHABLE = { detail: "The server does not answer. Is it still running?" };

/**
 * @param {number} status
 * @param {string} body
 */
function problemOf(status, body) {
  try {
    return new Problem({ detail: `The server answered ${status}.`, ...JSON.parse(body) });
  } catch (notJson) {
    return new Problem({ detail: `Something in front of the server answered ${status}.` });
  }
}

/** The key lives only as long as the page. */
let key = "";

/** @param {string} given */
export function useKey(given) {
  // A header holds bytes, and the server compares them with its key in UTF-8.
  key = String.fromCharCode(...new TextEncoder().encode(given.trim()));
}

/** @returns {Record<string, string>} */
const authorization = () => (key ? { Authorization: `Bearer ${key}` } : {});

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
export async function send(method, path, body, signal) {
  const options = { method, headers: authorization(), body: body && JSON.stringify(body), signal };
  const response = await fetch(path, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Problem(UNREACHABLE);
  });
  if (!response.ok) throw problemOf(response.status, await response.text());
  return response;
}

/** @param {string} path */
export const get = async (path) => (await send("GET", path)).json();

/**
 * @param {string} path
 * @param {object} body
 * @param {AbortSignal} [signal]
 */
export const post = async (path, body, signal) => (await send("POST", path, body, signal)).json();

/**
 * Only XMLHttpRequest tells how far an upload has come.
 * @param {string} path
 * @param {File} file
 * @param {(share: number) => void} onProgress
 * @returns {Promise<StoredText>}
 */
export function upload(path, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", path);
    Object.entries(authorization()).forEach(([name, value]) => request.setRequestHeader(name, value));
    request.upload.onprogress = (event) => onProgress(event.loaded / Math.max(event.total, 1));
    request.onerror = () => reject(new Problem(UNREACHABLE));
    request.onload = () =>
      request.status < 300
        ? resolve(JSON.parse(request.responseText))
        : reject(problemOf(request.status, request.responseText));
    request.send(file);
  });
}

/**
 * The same search for a POSIX shell. The key is left to a variable.
 * @param {Search} search
 */
export function asCurl(search) {
  const quoted = (/** @type {string} */ text) => `'${text.replace(/'/g, "'\\''")}'`;
  // JSON may hold these as they are, but a terminal would act on them.
  const escape = (/** @type {string} */ character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const body = JSON.stringify(search).replace(/[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g, escape);
  const header = key ? ' -H "Authorization: Bearer $KMISMATCH_KEY"' : "";
  const curl = `curl ${quoted(new URL("v1/search", document.baseURI).href)}${header}`;
  // An argument has a size limit. The body is one line that starts with a brace, so it cannot end the document.
  return body.length < 20000 ? `${curl} -d ${quoted(body)}` : `${curl} --data-binary @- <<'JSON'\n${body}\nJSON`;
}
