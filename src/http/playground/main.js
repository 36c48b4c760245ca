// Connects the form, the API and the results.

import { asCurl, get, post, Problem, send, useKey } from "./api.js";
import * as comparison from "./comparison.js";
import { button, byId, control, element } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import * as form from "./form.js";
import { Results } from "./results.js";
import * as texts from "./texts.js";

/** Milliseconds without typing before a search starts. */
const PAUSE = 120;

/** @type {Results | undefined} */
let results;
let searching = new AbortController();
let timer = 0;

/**
 * Runs an action, and shows whatever goes wrong where the user can mend it.
 * @param {() => Promise<unknown>} action
 */
async function attempt(action) {
  try {
    await action();
  } catch (error) {
    if (error instanceof DOMException && error.name === "AbortError") return;
    const problem = error instanceof Problem ? error : new Problem({ detail: String(error) });
    const isKeyAtFault = problem.code === "unauthorized" || (problem.code === "forbidden" && control("key").value);
    if (isKeyAtFault) askForKey(problem);
    else form.showError(problem);
  }
}

/** @param {Problem} problem */
function askForKey({ code, message }) {
  const refusal = code === "forbidden" ? message.replace(/`/g, "") : "That key was not accepted.";
  byId("key-error").textContent = control("key").value && refusal;
  byId("key-form").hidden = false;
  byId("key").focus();
}

/** Brings the page into line with the form. A search that is still running is stopped. */
async function search() {
  clearTimeout(timer);
  timer = 0;
  searching.abort();
  const { signal } = (searching = new AbortController());
  comparison.close();
  form.clearErrors();
  arrange();
  byId("command").hidden = true;
  byId("results").classList.add("stale");
  byId("results").setAttribute("aria-busy", "false");
  const request = form.read();
  byId("empty").hidden = Boolean(request);
  if (!request) {
    results = undefined;
    byId("overview").hidden = byId("list").hidden = true;
    return;
  }
  byId("results").setAttribute("aria-busy", "true");
  try {
    const context = request.alphabet === "bytes" ? 6 : 10;
    const answer = await post("v1/search", { ...request, details: true, context }, signal);
    byId("results").classList.remove("stale");
    results = new Results(request, answer, signal);
    await results.show();
  } finally {
    if (!signal.aborted) byId("results").setAttribute("aria-busy", "false");
  }
}

function arrange() {
  const stored = form.isStored() && texts.chosen();
  if (stored) control("alphabet").value = stored.alphabet;
  form.arrange();
}

function compare() {
  // Left to its timer, the search would close this comparison.
  if (timer) attempt(search);
  const request = form.read();
  if (!request) throw new Problem({ detail: "Give a text and a pattern first." });
  return comparison.run(request);
}

async function copy() {
  if (!results) return;
  const command = asCurl(results.search);
  byId("command").textContent = command;
  byId("command").hidden = false;
  try {
    await navigator.clipboard.writeText(command);
    byId("copy").textContent = "✓ Copied";
    setTimeout(() => (byId("copy").textContent = "Copy as curl"), 1500);
  } catch (noClipboard) {
    // A page on plain HTTP has none, so the command is selected for the user to copy.
    /** @type {Selection} */ (getSelection()).selectAllChildren(byId("command"));
  }
}

/** @param {string} format */
async function download(format) {
  if (!results) return;
  const response = await send("POST", "v1/export", { ...results.search, order: undefined, format });
  const href = URL.createObjectURL(await response.blob());
  Object.assign(element("a", ""), { href, download: `matches.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {FileList | null} files */
async function upload(files) {
  if (!files || files.length === 0) return;
  form.clearErrors();
  byId("lesson").textContent = "";
  for (const file of Array.from(files)) await texts.store(file);
  await search();
}

async function connect() {
  /** @type {{algorithms: {name: string}[]}} */
  const { algorithms } = await get("v1/algorithms");
  byId("key-form").hidden = true;
  const chosen = control("algorithm").value;
  const names = ["auto", ...algorithms.map(({ name }) => name)];
  byId("algorithm").replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
  await search();
}

/** @param {import("./examples.js").Example} example */
function load({ lesson, values }) {
  form.fill(values);
  form.arrange();
  byId("lesson").textContent = lesson;
}

/** @param {boolean} isDark */
function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  byId("theme").textContent = isDark ? "Light theme" : "Dark theme";
}

/**
 * @param {string} id
 * @param {string} type
 * @param {(event: Event) => unknown} action
 */
const on = (id, type, action) => byId(id).addEventListener(type, (event) => attempt(async () => action(event)));

on("job", "input", ({ target }) => {
  if (target === byId("file")) return;
  if (target === byId("k-slider")) control("k").value = control("k-slider").value;
  else byId("lesson").textContent = "";
  if (target === byId("use-stored")) return texts.refresh().then(search);
  arrange();
  clearTimeout(timer);
  timer = window.setTimeout(() => attempt(search), PAUSE);
});
on("job", "submit", (event) => {
  event.preventDefault();
  // On a narrow screen the answer lies below the form.
  return search().then(() => byId("overview").scrollIntoView({ block: "nearest" }));
});
on("key-form", "submit", (event) => {
  event.preventDefault();
  useKey(control("key").value);
  return connect();
});
on("compare", "click", compare);
on("close-comparison", "click", () => {
  comparison.close();
  byId("compare").focus();
});
on("copy", "click", copy);
on("download-tsv", "click", () => download("tsv"));
on("download-bed", "click", () => download("bed"));
on("previous", "click", () => results && results.turn(-1));
on("next", "click", () => results && results.turn(1));
on("choose-file", "click", () => byId("file").click());
on("file", "change", () => upload(control("file").files).finally(() => (control("file").value = "")));
on("delete", "click", () => texts.deleteChosen().then(search));
on("theme", "click", () => setTheme(document.documentElement.dataset.theme !== "dark"));

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const transfer = /** @type {DragEvent} */ (event).dataTransfer;
    if (!transfer || !transfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") attempt(() => upload(transfer.files));
  });
}
window.addEventListener("resize", () => results && results.drawCharts());

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
setTheme(prefersDark.matches);

for (const example of EXAMPLES) {
  const choose = () => {
    load(example);
    attempt(search);
  };
  byId("lesson").before(button(example.title, choose));
}
load(EXAMPLES[0]);
attempt(connect);
