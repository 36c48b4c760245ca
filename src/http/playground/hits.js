// Hits, each drawn as the pattern over the text.

import { button, counted, element, number } from "./dom.js";
import { symbols } from "./form.js";

/** A longer match is drawn up to here. The downloads have all of it. */
const MOST_COLUMNS = 150;

/**
 * Something visible for a symbol that has no shape of its own.
 * @param {string} symbol
 */
function visible(symbol) {
  const code = symbol.charCodeAt(0);
  if (code < 0x20) return symbol === "\n" ? "↵" : String.fromCharCode(0x2400 + code);
  if (/\p{M}/u.test(symbol)) return `◌${symbol}`;
  return /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u.test(symbol) ? "·" : symbol;
}

/**
 * @param {string} kind
 * @param {string[]} rows The pattern's symbol, the mark, and the text's symbol.
 */
const column = (kind, ...rows) => element("span", kind, ...rows.map((row) => element("span", "", visible(row))));

/**
 * @param {import("./api.js").Match} match
 * @param {string} pattern
 * @param {string} alphabet
 * @param {number} indent The columns before the match.
 */
function alignment(match, pattern, alphabet, indent) {
  const [above, below] = [pattern, match.matched].map((text) => symbols(text, alphabet));
  const missed = new Set(match.mismatch_offsets);
  const before = symbols(match.before, alphabet);
  const after = below.length > MOST_COLUMNS ? ["…"] : symbols(match.after, alphabet);
  const columns = [
    ...[...Array(indent - before.length).fill(" "), ...before].map((symbol) => column("before", " ", " ", symbol)),
    ...below.slice(0, MOST_COLUMNS).map((symbol, offset) => {
      const [kind, mark] = missed.has(offset) ? ["miss", "×"] : ["match", "│"];
      return column(kind, above[offset], mark, symbol);
    }),
    ...after.map((symbol) => column("after", " ", " ", symbol)),
  ];
  const node = element("div", alphabet === "bytes" ? "alignment hex" : "alignment", ...columns);
  const offsets = match.mismatch_offsets.slice(0, 20).join(", ");
  node.setAttribute("role", "img");
  node.setAttribute("aria-label", `${below.slice(0, MOST_COLUMNS).join("")}${offsets && `, differing at ${offsets}`}`);
  return node;
}

/**
 * @param {import("./api.js").Match} match
 * @param {import("./api.js").Search} search
 * @param {number} indent
 * @param {() => void} plot
 */
function hit(match, search, indent, plot) {
  const index = match.pattern || 0;
  const place = button(`${number(match.position)}–${number(match.end)}`, plot);
  place.title = "Counted from 0, the end excluded. Click to plot the mismatches around it.";
  const strand = match.strand && (match.strand === "forward" ? "forward →" : "reverse ←");
  const record = match.record === undefined ? "" : match.record_name || `record ${match.record + 1}`;
  const name = search.patterns && (match.pattern_name || `pattern ${index + 1}`);
  const notes = [[record, strand], [name, counted(match.mismatches, "mismatch", "mismatches")]];
  const lines = notes.map((parts) => element("span", "note", parts.filter(Boolean).join(" · ")));
  const pattern = search.patterns ? search.patterns[index].pattern : String(search.pattern);
  const facts = element("div", "facts", place, ...lines);
  return element("li", "", facts, alignment(match, pattern, search.alphabet, indent));
}

/**
 * A list item for each hit. All start in one column, so that they can be read against each other.
 * @param {import("./api.js").Match[]} matches
 * @param {import("./api.js").Search} search
 * @param {(match: import("./api.js").Match) => void} plot Shows the distances around a hit.
 */
export function hits(matches, search, plot) {
  const indent = Math.max(0, ...matches.map(({ before }) => symbols(before, search.alphabet).length));
  return matches.map((match) => hit(match, search, indent, () => plot(match)));
}
