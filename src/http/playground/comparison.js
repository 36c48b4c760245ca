// Every algorithm on one search: whether they agree, a bar for each time, and why any has none.

import { post, Problem } from "./api.js";
import { byId, counted, duration, element } from "./dom.js";

/** @typedef {import("./api.js").Trial} Trial */

let running = new AbortController();

/** @param {Trial[]} trials Those that finished. */
function bars(trials) {
  const slowest = Math.max(...trials.map((trial) => trial.search_ms));
  const fastestFirst = [...trials].sort((a, b) => a.search_ms - b.search_ms);
  return fastestFirst.map(({ algorithm, search_ms: ms }) => {
    const bar = element("div", "bar");
    bar.style.width = `${(100 * ms) / slowest}%`;
    const cells = [element("td", "", bar), element("td", "time", duration(ms))];
    return element("tr", "", element("th", "", algorithm), ...cells);
  });
}

/**
 * Each reason once, with the algorithms that gave it.
 * @param {Trial[]} trials Those that did not finish.
 */
function reasons(trials) {
  /** @type {Map<string, string[]>} */
  const groups = new Map();
  for (const { algorithm, status, reason } of trials) {
    // The server's sentence starts with the name, and ends by listing the algorithms to use.
    const lack = reason.replace(`${algorithm} `, "").split(";")[0];
    const why = status === "timed_out" ? "Ran out of time" : `Declined: ${lack}`;
    groups.set(why, [...(groups.get(why) || []), algorithm]);
  }
  return [...groups].flatMap(([why, names]) => [element("dt", "", why), element("dd", "", names.join(", "))]);
}

/**
 * @param {boolean} agree
 * @param {Trial[]} finished
 */
function verdict(agree, finished) {
  if (finished.length === 0) return "No algorithm finished";
  if (!agree) return "✗ The algorithms disagree; please report this";
  const matches = counted(Number(finished[0].count), "match", "matches");
  if (finished.length === 1) return `Only one finished, with ${matches}`;
  return `✓ ${finished.length} algorithms agree on ${matches}`;
}

export function close() {
  running.abort();
  byId("comparison").hidden = true;
}

/** @param {import("./api.js").Search} search */
export async function run(search) {
  close();
  running = new AbortController();
  byId("verdict").textContent = "Running every algorithm…";
  byId("trials").replaceChildren();
  byId("reasons").replaceChildren();
  byId("comparison").hidden = false;
  byId("comparison").scrollIntoView({ block: "nearest" });
  try {
    /** @type {{agree: boolean, results: Trial[]}} */
    const { agree, results } = await post("v1/compare", { ...search, algorithm: undefined }, running.signal);
    const finished = results.filter(({ status }) => status === "ok");
    byId("verdict").textContent = verdict(agree, finished);
    byId("trials").replaceChildren(...bars(finished));
    byId("reasons").replaceChildren(...reasons(results.filter(({ status }) => status !== "ok")));
    byId("comparison").scrollIntoView({ block: "nearest" });
  } catch (error) {
    if (error instanceof Problem) close();
    throw error;
  }
}
