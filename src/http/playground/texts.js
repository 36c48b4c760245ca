// Stored texts: the list of them, uploads, and the lengths of records.

import { get, Problem, send, upload } from "./api.js";
import { byId, control, counted } from "./dom.js";
import { symbols } from "./form.js";

/** @type {import("./api.js").StoredText[]} */
let stored = [];
/** @type {Record<string, string>} */
const UNITS = { unicode: "characters", dna: "bases", protein: "residues", bytes: "bytes" };
/** Beyond this many records, the map has a place for each record and not for each symbol. */
const MOST_RECORDS = 10000;
/** @type {Record<string, RegExp>} */
const BARE = { dna: /^[ACGTURYKMSWBDHVN\s\d-]+$/i, protein: /^[A-Z*\s\d-]+$/i };

/** @param {string} [chosen] */
export async function refresh(chosen = control("text_id").value) {
  stored = (await get("v1/texts?limit=10000")).texts;
  const options = stored.map(({ id, alphabet, length }) => {
    return new Option(`${id} · ${counted(length, "symbol", UNITS[alphabet])}`, id, false, id === chosen);
  });
  byId("text_id").replaceChildren(...(options.length > 0 ? options : [new Option("None yet: upload a file", "")]));
  control("delete").disabled = options.length === 0;
}

export const chosen = () => stored.find(({ id }) => id === control("text_id").value);

export async function deleteChosen() {
  const id = control("text_id").value;
  if (window.confirm(`Delete ${id} from the server, for everyone who uses it?`)) {
    await send("DELETE", `v1/texts/${id}`);
    await refresh();
  }
}

/**
 * The server tells FASTA and text by themselves. It must be told not to unpack a binary, and that
 * letters without a header are a sequence.
 * @param {File} file
 */
async function alphabetQuery(file) {
  const { value, disabled } = control("alphabet");
  const isNeeded = value in BARE ? BARE[value].test(await file.slice(0, 4096).text()) : value === "bytes" && !disabled;
  return isNeeded ? `?alphabet=${value}` : "";
}

/**
 * Stores a file under an id made from its name, and chooses it.
 * @param {File} file
 */
export async function store(file) {
  const id = file.name.replace(/[^A-Za-z0-9._-]+/g, "_").replace(/^[._-]+/, "").slice(0, 100) || "text";
  const progress = /** @type {HTMLProgressElement} */ (byId("upload-progress"));
  const query = await alphabetQuery(file);
  const put = (/** @type {string} */ id) => upload(`v1/texts/${id}${query}`, file, (share) => (progress.value = share));
  byId("upload-name").textContent = `Uploading ${file.name}`;
  progress.value = 0;
  byId("upload").hidden = false;
  try {
    const text = await put(id).catch((problem) => {
      if (problem.code !== "text_exists") throw problem;
      return put(`${id}-${Date.now().toString(36)}`);
    });
    await refresh(text.id);
    control("use-stored").checked = true;
  } catch (error) {
    throw error instanceof Problem ? Object.assign(error, { field: "text" }) : error;
  } finally {
    byId("upload").hidden = true;
  }
}

/**
 * The length of each record of the text that was searched, or only their number if there are many.
 * @param {import("./api.js").Search} search
 * @returns {Promise<number[] | number>}
 */
export async function recordLengths({ text = "", text_base64: base64, text_id: id, alphabet }) {
  if (id) {
    const { records, total } = await get(`v1/texts/${id}/records?limit=${MOST_RECORDS}`);
    return total > MOST_RECORDS ? total : records.map((/** @type {{length: number}} */ { length }) => length);
  }
  if (alphabet === "bytes") return [base64 ? atob(base64).length : new TextEncoder().encode(text).length];
  if (alphabet === "unicode") return [symbols(text, alphabet).length];

  /** @type {number[]} */
  const lengths = [];
  let qualityLeft = 0;
  for (const line of text.split(/[\r\n]+/).map((line) => line.trim())) {
    if (qualityLeft > 0) qualityLeft -= line.length;
    else if (/^[>@]/.test(line)) lengths.push(0);
    else if (line.startsWith("+")) qualityLeft = lengths[lengths.length - 1];
    else if (/^[^#;]/.test(line)) lengths.push((lengths.pop() || 0) + line.replace(/[\s\d]/g, "").length);
  }
  return lengths;
}
