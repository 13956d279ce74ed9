// Elements, numbers and downloads. Users' text enters the page only as text nodes and attributes.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

// An attribute that is a function listens to the event of its name.
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
const all = (selector, within = document) => Array.from(within.querySelectorAll(selector));
const button = (text, click) => html("button", { type: "button", click }, text);
const range = (length) => Array.from({ length }, (_, i) => i);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const count = (number) => number.toLocaleString("en");

// Fill a menu, and give the value that it then has: the first, if it lacks the one that is asked for.
function setOptions(select, options, value) {
  const same = select.length === options.length && options.every(([own, text], i) => select[i].value === own && select[i].textContent === text);
  if (!same) select.replaceChildren(...options.map(([own, text]) => new Option(text, own)));
  select.parentElement.hidden = options.length < 2;
  select.selectedIndex = Math.max(0, options.findIndex(([own]) => own === value));
  return select.value;
}

function shorten(text, length) {
  const letters = Array.from(text.replace(/[\u0000-\u001f]/g, " "));
  const tail = Math.floor((length - 1) / 2);
  if (letters.length > length) letters.splice(length - 1 - tail, letters.length - length + 1, "…");
  return letters.join("");
}

// From a cell of a result table. An empty or missing one is NaN.
const toNumber = (cell) => parseFloat(String(cell).replace("inf", "Infinity"));

function significant(value, digits = 2) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  let text = String(+size.toPrecision(digits));
  if (size === Infinity) text = "∞";
  else if (size && (size < 1e-4 || size >= 1e6)) text = size.toExponential(digits - 1).replace("e+", "e");
  return (value < 0 ? "−" : "") + text;
}

// The effect of one unit of a measurement can be of any size.
function effectText(value) {
  if (RUN.kind === "continuous" || !Number.isFinite(value)) return significant(value, 3);
  return value.toFixed(2).replace(/^-(?=0\.00)/, "").replace("-", "−");
}

const percent = (share) => (Number.isNaN(share) ? "–" : `${Math.round(100 * share)}%`);
const smallPercent = (share) => (Number.isNaN(share) ? "–" : `${significant(100 * share)}%`);

// A file's name, from those of its parts that are there.
const named = (...parts) => parts.filter(Boolean).map((part) => shorten(part, 80)).join("_");

function download(name, blob) {
  const url = URL.createObjectURL(blob);
  html("a", { href: url, download: name.replace(/[^\p{L}\p{N}.-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}

function svgButton(name, plot) {
  return button("Download SVG", () => download(`${name}.svg`, new Blob([new XMLSerializer().serializeToString(plot)], { type: "image/svg+xml" })));
}

// As in the result files, an apostrophe keeps a spreadsheet from running text as a formula.
function tsvCell(value) {
  let text = String(value ?? "");
  if (/^'*[=+\-@\t\r]/.test(text) && !/^(-inf|[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)$/.test(text)) text = `'${text}`;
  return /[\t\n\r"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// `rows` gives the header and then the rows, or a promise of them.
function tsvButton(name, rows) {
  return button("Download TSV", async () => {
    const lines = (await rows()).map((row) => `${row.map(tsvCell).join("\t")}\n`);
    download(`${name}.tsv`, new Blob(lines, { type: "text/tab-separated-values" }));
  });
}
