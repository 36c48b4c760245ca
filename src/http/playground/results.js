// The right-hand side: the answer to a search, a page of its hits, and its charts.

import { post } from "./api.js";
import * as charts from "./charts.js";
import { byId, counted, duration, element, number } from "./dom.js";
import { hits } from "./hits.js";
import { recordLengths } from "./texts.js";

/** Only a page of hits is ever drawn, so the page stays quick with any number. */
const PAGE = 25;
/** A longer record is plotted around one hit. */
const MOST_DISTANCES = 200000;

export class Results {
  /**
   * @param {import("./api.js").Search} search
   * @param {import("./api.js").Answer} answer
   * @param {AbortSignal} signal Ends when a later search begins.
   */
  constructor(search, answer, signal) {
    this.search = search;
    this.answer = answer;
    this.signal = signal;
    this.first = 0;
    /** @type {number[] | number | undefined} */
    this.records = undefined;
    /** @type {{distances: number[], from: number} | undefined} */
    this.plotted = undefined;
  }

  async show() {
    const { count, algorithm, timing, matches, truncated, warnings = [] } = this.answer;
    byId("overview").hidden = false;
    byId("list").hidden = matches.length === 0;
    byId("count").textContent = count === 0 ? "No matches" : counted(count, "match", "matches");
    byId("speed").textContent = `${duration(timing.prepare_ms + timing.search_ms)} with ${algorithm}`;
    byId("warnings").replaceChildren(...warnings.map((warning) => element("li", "", warning.replace(/`/g, ""))));
    byId("map-note").textContent = truncated ? `the first ${number(matches.length)}` : "";
    this.showPage(0);
    this.records = await recordLengths(this.search);
    this.drawCharts();
    await this.plotAround(matches[0]);
  }

  /** @param {number} pages Forward, or back if negative. */
  turn(pages) {
    const first = this.first + pages * PAGE;
    if (first >= 0 && first < this.answer.matches.length) this.showPage(first);
  }

  /** @param {number} index A hit that the page must hold. */
  showPage(index) {
    const { matches, count } = this.answer;
    this.first = index - (index % PAGE);
    const shown = matches.slice(this.first, this.first + PAGE);
    const plot = (/** @type {import("./api.js").Match} */ match) => {
      byId("plot").scrollIntoView({ block: "nearest" });
      this.plotAround(match);
    };
    byId("hits").replaceChildren(...hits(shown, this.search, plot));
    const range = `${number(this.first + 1)}–${number(this.first + shown.length)} of ${number(count)}`;
    byId("page").textContent = count > PAGE ? `Matches ${range}` : "The pattern over the text";
    byId("pager").hidden = matches.length <= PAGE;
    // A button that became truly disabled would drop the keyboard's focus.
    byId("previous").setAttribute("aria-disabled", String(this.first === 0));
    byId("next").setAttribute("aria-disabled", String(this.first + PAGE >= matches.length));
  }

  drawCharts() {
    if (this.signal.aborted || this.records === undefined) return;
    const { matches, patterns } = this.answer;
    /** @type {number[]} */
    const counts = [];
    for (const pattern of patterns) {
      pattern.by_mismatches.forEach((count, mismatches) => (counts[mismatches] = (counts[mismatches] || 0) + count));
    }
    charts.histogram(byId("histogram"), counts);
    charts.map(byId("map"), matches, this.records, this.search.alphabet === "dna", (index) => {
      this.showPage(index);
      byId("hits").querySelectorAll("button")[index % PAGE].focus();
    });
    if (this.plotted) charts.plot(byId("plot"), this.plotted.distances, this.plotted.from, this.search.k);
  }

  /**
   * Plots the pattern, record and strand of one hit, or the first of each if there is none.
   * @param {Partial<import("./api.js").Match>} [match]
   */
  async plotAround(match = {}) {
    const { search } = this;
    const { pattern = 0, record = 0, position = 0, strand = search.strand } = match;
    const length = Array.isArray(this.records) ? this.records[record] : 0;
    const isWhole = Array.isArray(this.records) && this.records.length <= 1;
    const from = Math.max(0, Math.min(position - MOST_DISTANCES / 2, length - MOST_DISTANCES));
    const unwanted = ["patterns", "k", "locked", "order", "algorithm"];
    const request = {
      ...Object.fromEntries(Object.entries(search).filter(([field]) => !unwanted.includes(field))),
      pattern: search.patterns ? search.patterns[pattern].pattern : search.pattern,
      ...{ record, strand, from, to: from + MOST_DISTANCES },
    };
    try {
      this.plotted = { distances: (await post("v1/distances", request, this.signal)).distances, from };
      const name = search.patterns && (match.pattern_name || `pattern ${pattern + 1}`);
      const parts = [name, match.record_name, search.alphabet === "dna" && `${strand || "forward"} strand`];
      const caveats = this.plotted.distances.length === 0
        ? [`none: the pattern is longer than the ${isWhole ? "text" : "first record"}`]
        : [length > MOST_DISTANCES && "in part", search.locked && "locks not applied"];
      byId("plot-note").textContent = [...parts, ...caveats].filter(Boolean).join(" · ");
      this.drawCharts();
    } catch (error) {
      if (this.signal.aborted) return;
      byId("plot-note").textContent = /** @type {Error} */ (error).message;
      byId("plot").replaceChildren();
    }
  }
}
