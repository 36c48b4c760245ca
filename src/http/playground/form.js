// The form: what it shows for each alphabet, the search that it stands for, and its errors.

import { Problem } from "./api.js";
import { byId, control } from "./dom.js";

const CHECKS = ["ignore_case", "i_equals_l", "circular", "wildcard_in_text"];
/** @type {Record<string, string>} */
const CHOICES = { wildcard: "", strand: "both", ambiguity: "subset", order: "position", algorithm: "auto" };
/** @type {Record<string, string>} */
const HINTS = {
  unicode: "one a line",
  dna: "IUPAC codes; one a line, or FASTA",
  protein: "one a line, or FASTA",
  bytes: "hex, ? for any digit; one a line",
};
const NAMED = /^([^\t]+)\t(.+)/;
/** A space ends a sequence's name too, after a word such as 515F. */
const NAMED_SEQUENCE = /^((?=\S*\d)(?=\S*[a-z])\S+)\s+(\S.*)/i;
/** A cell that is meant as DNA. One with a slip in it counts, so that it is refused and not passed over. */
const OLIGO = /^[ACGTURYKMSWBDHVN ]{10,}$|[ACGTU]{8}/i;
const TITLE = /^(\w+[ _])?(sequences?|seq|patterns?|oligo|forward)\b\D*$/i;

export const isStored = () => control("use-stored").checked;

/**
 * A text or a pattern cut into symbols, as the server reads it.
 * @param {string} text
 * @param {string} alphabet
 * @returns {string[]}
 */
export function symbols(text, alphabet) {
  if (alphabet === "bytes") return text.replace(/\s/g, "").toLowerCase().match(/../g) || [];
  return Array.from(alphabet === "unicode" ? text : text.replace(/[\s\d]/g, "").toUpperCase());
}

/**
 * Rows of a name and a sequence, with or without a header. A row of DNA may hold a pair of primers.
 * @param {string[]} lines
 * @param {string} alphabet
 * @returns {import("./api.js").Pattern[]}
 */
function table(lines, alphabet) {
  const isOligo = (/** @type {string} */ cell) => alphabet === "dna" && OLIGO.test(cell);
  const rows = lines.map((line) => line.replace(/[\s,;]+$/, "").split(/[\t,;]/).map((cell) => cell.trim()));
  const [top = []] = rows;
  const titled = top.some(isOligo) ? -1 : top.findIndex((cell, index) => index > 0 && TITLE.test(cell));
  const hasHeader = titled > 0 || (top.length > 1 && /^(name|id)$/i.test(top[0]));
  const column = Math.max(titled, 1);
  return rows.slice(hasHeader ? 1 : 0).flatMap((cells) => {
    if (cells.length === 1) {
      const named = cells[0].match(NAMED_SEQUENCE);
      return [named ? { name: named[1], pattern: named[2] } : { pattern: cells[0] }];
    }
    const isNamed = hasHeader || !isOligo(cells[0]) || /\d/.test(cells[0]);
    const [name, first] = isNamed ? [cells[0] || undefined, column] : [undefined, 0];
    const others = cells.filter((cell, index) => index > 0 && index !== first && isOligo(cell));
    const found = cells[first] || others.length === 0 ? [cells[first] || "", ...others] : others;
    return found.map((pattern) => ({ name, pattern }));
  });
}

/**
 * One a line, with a name and a tab before it if wanted, as a spreadsheet pastes them; or FASTA.
 * @param {string} alphabet
 * @returns {import("./api.js").Pattern[]}
 */
function patterns(alphabet) {
  const text = control("pattern").value;
  if (alphabet !== "unicode" && text.trimStart().startsWith(">")) {
    const records = text.split(/^\s*>/m).slice(1).map((record) => record.split("\n"));
    return records.map(([header, ...lines]) => ({ name: header.trim().split(/\s/)[0], pattern: lines.join("") }));
  }
  const lines = text.split("\n").filter((line) => (alphabet === "unicode" ? line : line.trim()));
  if (alphabet === "dna" || alphabet === "protein") return table(lines, alphabet);
  return lines.map((line) => {
    const named = line.match(NAMED);
    return named ? { name: named[1], pattern: named[2] } : { pattern: line };
  });
}

/** Shows only what fits the source and the alphabet, and fits the slider to the patterns. */
export function arrange() {
  const alphabet = control("alphabet").value;
  byId("pasted").hidden = isStored();
  byId("stored").hidden = !isStored();
  control("alphabet").disabled = isStored() && control("text_id").value !== "";
  document.querySelectorAll("[data-alphabets]").forEach((node) => {
    node.toggleAttribute("hidden", !String(node.getAttribute("data-alphabets")).includes(alphabet));
  });
  byId("pattern-hint").textContent = HINTS[alphabet];
  const lengths = patterns(alphabet).map(({ pattern }) => symbols(pattern, alphabet).length);
  const longest = lengths.reduce((a, b) => Math.max(a, b), 1);
  control("k-slider").max = String(Math.max(longest, Number(control("k").value)));
  control("k-slider").value = control("k").value;
}

/** @param {string} hex */
function hexToBase64(hex) {
  if (!/^([0-9a-f]{2})*$/i.test(hex.replace(/\s/g, ""))) {
    throw new Problem({ field: "text", detail: "This is not hex: write two digits for each byte, as in 4D 5A." });
  }
  return btoa(symbols(hex, "bytes").map((byte) => String.fromCharCode(parseInt(byte, 16))).join(""));
}

/**
 * The search that the form stands for, or null while it lacks a text or a pattern.
 * @returns {import("./api.js").Search | null}
 */
export function read() {
  const alphabet = control("alphabet").value;
  const [list, text] = [patterns(alphabet), control(isStored() ? "text_id" : "text").value];
  if (!text || list.length === 0) return null;
  const isHex = alphabet === "bytes" && control("text_is_hex").checked;
  /** @type {import("./api.js").Search} */
  const search = {
    ...(isStored() ? { text_id: text } : isHex ? { text_base64: hexToBase64(text) } : { text }),
    alphabet,
    ...(list.length === 1 && !list[0].name ? { pattern: list[0].pattern } : { patterns: list }),
    k: Number(control("k").value),
  };
  const isShown = (/** @type {string} */ id) => !control(id).closest("[hidden]");
  CHECKS.filter((id) => isShown(id) && control(id).checked).forEach((id) => (search[id] = true));
  Object.keys(CHOICES)
    .filter((id) => isShown(id) && control(id).value !== CHOICES[id])
    .forEach((id) => (search[id] = control(id).value));

  const locked = control("locked").value.split(/[\s,]+/).filter(Boolean).map(Number);
  if (!locked.every(Number.isInteger)) {
    throw new Problem({ field: "locked", detail: "Give whole numbers: 0 is the first symbol and -1 the last." });
  }
  return locked.length > 0 ? { ...search, locked } : search;
}

/**
 * Empties the form, then sets the controls named.
 * @param {Record<string, string | boolean>} values
 */
export function fill(values) {
  /** @type {HTMLFormElement} */ (byId("job")).reset();
  Object.entries(values).forEach(([id, value]) => {
    Object.assign(control(id), typeof value === "boolean" ? { checked: value } : { value });
  });
}

export function clearErrors() {
  document.querySelectorAll("#job .error").forEach((node) => node.replaceChildren());
  document.querySelectorAll("#job [aria-invalid]").forEach((node) => node.removeAttribute("aria-invalid"));
}

/**
 * Puts the message beside the field at fault, or under the buttons if no field is.
 * @param {Problem} problem
 */
export function showError({ field, message }) {
  const listed = field.match(/^patterns\[(\d+)\]/);
  const id = field.startsWith("pattern") ? "pattern" : field.startsWith("text") ? "text" : field;
  const own = id !== "key" && document.getElementById(`${id}-error`);
  const sentence = message.replace(/`/g, "");
  (own || byId("job-error")).textContent = listed ? `Pattern ${Number(listed[1]) + 1}: ${sentence}` : sentence;
  if (own) control(id === "text" && isStored() ? "text_id" : id).setAttribute("aria-invalid", "true");
}
