"use strict";
// Rule text reaches the page through textContent alone.

const PAGE = 200;
const SATURATED = 2 ** 64;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const collator = new Intl.Collator("en", { numeric: true });

const boundAt = (bound, m) => (bound ?? []).reduceRight((sum, c) => sum * m + c, 0);

for (const rule of data.rules) {
  const loaded = rule.status !== "refused";
  rule.message ??= "";
  rule.degree = loaded ? Math.max((rule.bound ?? []).length - 1, 1) : -1;
  rule.packet = loaded ? boundAt(rule.bound, 1500) : -1;
  rule.stream = loaded ? boundAt(rule.bound, 65536) : -1;
  rule.words = [rule.id, rule.message, rule.place, rule.reason].join(" ").toLowerCase();
}

const view = { key: "stream", descending: true, limit: PAGE, ticked: new Set(), rules: [] };

function formatSteps(n) {
  if (n < 0) return "";
  if (n >= SATURATED) return "over 1.8e+19";
  return n >= 1e12 ? n.toExponential(1) : n.toLocaleString("en");
}

function formatSize(m) {
  const unit = Math.floor(Math.log2(m) / 10);
  return `${m / 1024 ** unit} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][unit]}`;
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const TIME_UNITS = [["years", 31536e12, 2], ["days", 864e11, 2], ["h", 36e11, 2], ["min", 6e10, 2], ["s", 1e9, 1], ["ms", 1e6, 1], ["\u00b5s", 1e3, 1], ["ns", 1, 0]];

function formatTime(steps) {
  const nanos = steps * data.stepNanos;
  const [name, size] = TIME_UNITS.find(([, size, least]) => nanos >= size * least);
  const value = nanos / size;
  if (value >= 1e4) return `${value.toExponential(1)} ${name}`;
  return `${value >= 10 ? Math.ceil(value) : (Math.ceil(10 * value) / 10).toFixed(1)} ${name}`;
}

// drawChart draws curves and the cells of traffic, for sizes from 2 ** first to 2 ** last.
function drawChart(svg, legend, { curves, cells = [], first, last }) {
  const shape = (tag, attributes, text = "") => {
    const node = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    svg.append(node);
  };
  // On a narrow screen it is drawn at its true size, so that its text stays legible.
  const width = Math.min(860, Math.max(svg.clientWidth, 300));
  svg.setAttribute("viewBox", `0 0 ${width} 320`);
  const [left, right, top, bottom] = [62, width - 95, 12, 278];
  const highest = Math.max(10, ...curves.map((curve) => boundAt(curve.bound, 2 ** last)), ...cells.map(([, steps]) => steps));
  const decades = Math.ceil(Math.log10(highest));
  const x = (power) => left + ((right - left) * (power - first)) / (last - first);
  const y = (steps) => bottom - ((bottom - top) * Math.log10(Math.max(steps, 1))) / decades;

  svg.replaceChildren();
  for (let decade = 0; decade <= decades; decade += Math.ceil(decades / 10)) {
    const at = y(10 ** decade);
    shape("line", { x1: left, x2: right, y1: at, y2: at });
    shape("text", { x: left - 8, y: at + 4, "text-anchor": "end" }, decade < 4 ? 10 ** decade : `1e${decade}`);
    shape("text", { x: right + 8, y: at + 4 }, formatTime(10 ** decade));
  }
  for (let power = first; power <= last; power += 2 * Math.ceil((26 * (last - first)) / (right - left))) {
    shape("line", { x1: x(power), x2: x(power), y1: top, y2: bottom });
    shape("text", { x: x(power), y: bottom + 17, "text-anchor": "middle" }, formatSize(2 ** power));
  }
  shape("text", { x: (left + right) / 2, y: bottom + 37, "text-anchor": "middle" }, "payload size, m");
  shape("text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, "steps");
  for (const [size, steps, payloads] of cells) {
    shape("circle", { cx: x(Math.log2(size)), cy: y(steps), r: 2.4 + Math.log10(payloads), class: "dots" });
  }
  for (const curve of curves) {
    const points = [];
    for (let power = first; power <= last; power += 0.25) points.push(`${x(power)},${y(boundAt(curve.bound, 2 ** power))}`);
    shape("polyline", { points: points.join(" "), class: curve.style });
  }
  legend.replaceChildren(...curves.map((curve) => element("li", curve.name, curve.style)));
  if (cells.length) legend.append(element("li", "Your payloads; a larger dot is more of them", "dots"));
}

const ceilings = [
  { name: `Your ceiling, ${formatSteps(data.ceiling)}`, bound: [data.base, data.ceiling], style: "ceiling" },
  { name: `Lowest ceiling for your traffic, ${formatSteps(data.lowestCeiling)}`, bound: [data.base, data.lowestCeiling], style: "lowest" },
].filter((curve) => curve.bound[1] > 0);

function drawTraffic() {
  const last = Math.max(12, Math.ceil(Math.log2(Math.max(...data.cells.map(([size]) => size)))));
  drawChart(byId("traffic"), byId("traffic-legend"), { curves: ceilings, cells: data.cells, first: 0, last });
}

function drawCurves() {
  const chosen = view.ticked.size ? [...view.ticked] : view.rules.filter((rule) => rule.degree > 0).slice(0, 5);
  const curves = [
    ...ceilings,
    { name: "Whole ruleset, without a ceiling", bound: data.ruleset, style: "" },
    { name: `Budget, ${formatSteps(data.budget)}`, bound: [data.budget], style: "budget" },
    ...chosen.map((rule, i) => ({ name: `Rule ${rule.id}, degree ${rule.degree}`, bound: rule.bound, style: `series${i % 5}` })),
  ];
  drawChart(byId("curves"), byId("legend"), { curves, first: 4, last: Math.max(Math.ceil(Math.log2(data.maxPayload)), 16) });
}

function boundCell(steps) {
  const cell = element("td", formatSteps(steps), "number");
  if (steps >= 0) cell.append(element("div", formatTime(steps), "quiet"));
  return cell;
}

function rowOf(rule) {
  const draw = element("td", "");
  if (rule.degree > 0) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: view.ticked.has(rule), ariaLabel: `Draw ${rule.id}` });
    box.addEventListener("change", () => {
      if (!view.ticked.delete(rule)) view.ticked.add(rule);
      drawCurves();
    });
    draw.append(box);
  }
  const words = element("td", rule.message, "words");
  if (rule.reason) words.append(element("div", rule.reason, rule.status));
  words.append(element("div", rule.place, "quiet"));
  const row = element("tr", "");
  row.append(
    draw,
    element("td", rule.id),
    element("td", rule.status, rule.status),
    element("td", formatSteps(rule.degree), "number"),
    boundCell(rule.packet),
    boundCell(rule.stream),
    element("td", rule.formula ?? "", "formula"),
    words,
  );
  return row;
}

function drawTable() {
  const shown = view.rules.slice(0, view.limit);
  byId("rows").replaceChildren(...shown.map(rowOf));
  byId("more").hidden = shown.length === view.rules.length;
  byId("shown").textContent = view.rules.length
    ? `Showing ${formatSteps(shown.length)} of ${formatSteps(view.rules.length)}`
    : "No rule matches the search.";
}

function update() {
  const terms = byId("search").value.toLowerCase().split(/\s+/);
  const status = byId("status").value;
  const { key, descending } = view;
  const ascending = (a, b) => (typeof a[key] === "number" ? a[key] - b[key] : collator.compare(a[key], b[key]));
  view.rules = data.rules
    .filter((rule) => (!status || rule.status === status) && terms.every((term) => rule.words.includes(term)))
    .sort(descending ? (a, b) => ascending(b, a) : ascending);
  view.limit = PAGE;
  for (const button of document.querySelectorAll("th button")) {
    button.parentElement.ariaSort = button.dataset.key !== key ? null : descending ? "descending" : "ascending";
  }
  drawTable();
  drawCurves();
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const { key } = button.dataset;
    view.descending = key === view.key ? !view.descending : button.parentElement.classList.contains("number");
    view.key = key;
    update();
  });
}
byId("search").addEventListener("input", update);
byId("status").addEventListener("change", update);
byId("more").addEventListener("click", () => {
  view.limit += 5 * PAGE;
  drawTable();
});
addEventListener("resize", () => {
  drawCurves();
  if (data.cells) drawTraffic();
});
update();
if (data.cells) drawTraffic();
