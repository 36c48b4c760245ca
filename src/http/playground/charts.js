// The map, the histogram and the plot. Each has at most a few hundred shapes, however many hits or
// positions it shows.

import { counted, number, shape } from "./dom.js";

/** The pixels that labels need: above the bars, under a chart, and for each letter. */
const [HEAD, FOOT, LETTER] = [14, 18, 7];

/**
 * @param {HTMLElement} box
 * @param {string} description
 * @param {(width: number, height: number) => SVGElement[]} shapes
 */
function draw(box, description, shapes) {
  const { clientWidth: width, clientHeight: height } = box;
  const picture = { width, height, role: "img", "aria-label": description };
  box.replaceChildren(shape("svg", picture, ...shapes(width, height - FOOT)));
}

/**
 * @param {number} x
 * @param {number} y
 * @param {string} anchor
 * @param {string} text
 */
const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);

/** @param {string} text */
const tooltip = (text) => shape("title", {}, text);

/** @param {number[]} ends */
const axis = (...[x1, y1, x2, y2]) => shape("line", { class: "axis", x1, y1, x2, y2 });

/** @param {number[]} values */
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 1);

/**
 * Hits along the whole text, those on the reverse strand below the line.
 * @param {HTMLElement} box
 * @param {import("./api.js").Match[]} matches
 * @param {number[] | number} records Their lengths, or only their number.
 * @param {boolean} isStranded
 * @param {(index: number) => void} goTo
 */
export function map(box, matches, records, isStranded, goTo) {
  const lengths = Array.isArray(records) ? records : undefined;
  const starts = [0];
  if (lengths) lengths.forEach((length, index) => starts.push(starts[index] + length));
  const total = lengths ? Math.max(starts[lengths.length], 1) : Number(records);
  const names = new Map(matches.map(({ record = 0, record_name: name = "" }) => [record, name]));

  draw(box, `A map of ${counted(matches.length, "hit", "hits")} along the text`, (width, height) => {
    const bins = Math.min(total, Math.floor(width / 4));
    /** @type {Map<number, {count: number, first: number}>} By bin from 1, negative for the reverse strand. */
    const piles = new Map();
    matches.forEach(({ record = 0, position, strand }, index) => {
      const bin = 1 + Math.floor(((lengths ? starts[record] + position : record) * bins) / total);
      const key = strand === "reverse" ? -bin : bin;
      const { count, first } = piles.get(key) || { count: 0, first: index };
      piles.set(key, { count: count + 1, first });
    });

    const line = isStranded ? (HEAD + height) / 2 : height;
    const most = largest([...piles.values()].map(({ count }) => count));
    const bars = [...piles].map(([key, { count, first }]) => {
      const size = 3 + ((line - HEAD - 4) * count) / most;
      const corner = { x: ((Math.abs(key) - 1) * width) / bins, y: key > 0 ? line - size : line + 1 };
      const outline = { ...corner, width: Math.min(width / bins - 1, 8), height: size };
      const bar = shape("rect", { class: "bar link", rx: 1, ...outline }, tooltip(counted(count, "hit", "hits")));
      bar.addEventListener("click", () => goTo(first));
      return bar;
    });

    const seams = starts.length < width / 8 ? starts.map((start) => (start / total) * width) : [];
    const titles = seams.slice(1).map((end, record) => {
      const name = names.get(record) || "";
      return label(seams[record] + 4, 9, "start", (name.length + 1) * LETTER < end - seams[record] ? name : "");
    });
    return [
      ...seams.map((x) => axis(x, 0, x, height)),
      axis(0, line, width, line),
      ...bars,
      ...titles,
      label(0, height + 14, "start", "0"),
      label(width / 2, height + 14, "middle", isStranded ? "forward above, reverse below" : ""),
      label(width, height + 14, "end", lengths ? number(total) : `${number(total)} records`),
    ];
  });
}

/**
 * @param {HTMLElement} box
 * @param {number[]} counts By mismatches.
 */
export function histogram(box, counts) {
  const description = counts.slice(0, 30).map((count, mismatches) => `${count} with ${mismatches}`).join(", ");
  draw(box, `Hits by mismatches: ${description}`, (width, height) => {
    const group = Math.ceil(counts.length / (width / 6));
    const sums = Array.from({ length: Math.ceil(counts.length / group) }, () => 0);
    counts.forEach((count, mismatches) => (sums[Math.floor(mismatches / group)] += count));
    const [step, most] = [Math.min(width / sums.length, 72), largest(sums)];
    const compact = new Intl.NumberFormat("en", { notation: "compact" });
    const bars = sums.flatMap((sum, index) => {
      const [middle, size] = [(index + 0.5) * step, sum && Math.max(2, ((height - HEAD) * sum) / most)];
      const outline = { x: middle - step * 0.38, y: height - size, width: step * 0.76, height: size };
      return [
        shape("rect", { class: "bar", rx: 1, ...outline }, tooltip(number(sum))),
        label(middle, height - size - 4, "middle", sum > 0 && step > 4 * LETTER ? compact.format(sum) : ""),
        label(middle, height + 14, "middle", index % Math.ceil(30 / step) === 0 ? String(index * group) : ""),
      ];
    });
    return [axis(0, height, width, height), ...bars];
  });
}

/**
 * Where many positions share a pixel, the curve follows their least, and a band reaches their greatest.
 * @param {HTMLElement} box
 * @param {number[]} distances
 * @param {number} from The position of the first.
 * @param {number} k
 */
export function plot(box, distances, from, k) {
  const positions = counted(distances.length, "position", "positions");
  draw(box, `The mismatches at ${positions}, with a line at ${k}`, (width, height) => {
    const [left, right, top] = [26, width - 42, Math.max(largest(distances), k)];
    const y = (/** @type {number} */ distance) => height - 5 - ((height - 10) * distance) / top;
    const columns = Math.min(distances.length, Math.floor((right - left) / 2));
    const spans = Array.from({ length: columns }, (_, column) => {
      const [start, end] = [column, column + 1].map((edge) => Math.floor((edge * distances.length) / columns));
      const part = distances.slice(start, end);
      const x = left + 5 + ((right - left - 10) * column) / Math.max(columns - 1, 1);
      return { x, least: part.reduce((a, b) => Math.min(a, b)), most: part.reduce((a, b) => Math.max(a, b)) };
    });
    const curve = spans.map(({ x, least }) => `${x},${y(least)}`);
    const band = [...curve, ...spans.map(({ x, most }) => `${x},${y(most)}`).reverse()];
    const dots = spans
      .filter(({ least }) => least <= k)
      .map(({ x, least }) => shape("circle", { class: "dot", cx: x, cy: y(least), r: 3 }));
    const tick = (/** @type {number} */ x, /** @type {string} */ anchor, /** @type {number} */ index) =>
      label(x, height + 14, anchor, number(from + index));
    const ticks = distances.length <= 12
      ? spans.map(({ x }, index) => tick(x, "middle", index))
      : [tick(left, "start", 0), tick(right, "end", distances.length - 1)];
    return [
      axis(left, 0, left, height),
      axis(left, height, right, height),
      shape("polygon", { class: "band", points: band.join(" ") }),
      shape("polyline", { class: "curve", points: curve.join(" ") }),
      shape("line", { class: "limit", x1: left, x2: right, y1: y(k), y2: y(k) }),
      shape("text", { class: "limit", x: right + 5, y: y(k) + 4 }, `k = ${k}`),
      ...dots,
      ...[0, top].map((distance) => label(left - 5, y(distance) + 4, "end", String(distance))),
      ...ticks,
    ];
  });
}
