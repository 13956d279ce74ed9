// Tables that are searched, sorted and shown a page at a time.

const PAGE = 15;
const MOST_PRINTED = 300;
const collator = new Intl.Collator("en", { numeric: true });

// `sort` is a column's name, after a minus to descend. Empty numbers always go last.
function sorted(items, columns, sort) {
  const column = columns.find(({ name }) => name === sort.replace(/^-/, ""));
  if (!column?.key) return items;
  const sign = sort.startsWith("-") ? -1 : 1;
  const compare = (a, b) => {
    if (typeof a === "string") return sign * collator.compare(a, b);
    return Number.isNaN(a) || Number.isNaN(b) ? Number.isNaN(a) - Number.isNaN(b) : sign * ((a > b) - (a < b));
  };
  return items.map((item) => [column.key(item), item]).sort((a, b) => compare(a[0], b[0])).map((pair) => pair[1]);
}

function headingOf(column, sort, onSort) {
  const order = { [column.name]: "ascending", [`-${column.name}`]: "descending" };
  const attributes = { scope: "col", class: column.look, "data-column": column.name };
  if (!column.key || !onSort) return html("th", attributes, column.heading);
  const resort = () => onSort(sort === column.name ? `-${column.name}` : column.name);
  return html("th", { ...attributes, "aria-sort": Object.hasOwn(order, sort) ? order[sort] : undefined }, button(column.heading, resort));
}

// A column has a `heading` and a `cell(item)`, and may have a `name`, a `key(item)` to sort by, and
// the classes of its cells as `look`. `status` and `download` stand below the table.
function drawTable(place, { columns, items, sort = "", onSort, status, download, isMarked = () => false }) {
  const ordered = sorted(items, columns, sort);
  const rowOf = (item) => html("tr", { class: isMarked(item) ? "marked" : undefined },
    columns.map((column) => html("td", { class: column.look }, column.cell(item))));
  const body = html("tbody");
  const said = html("output");
  const more = button("Show more", () => extend(body.rows.length + 100));
  function extend(length) {
    body.append(...ordered.slice(body.rows.length, length).map(rowOf));
    more.hidden = body.rows.length === ordered.length;
    const total = status ?? `${count(ordered.length)} ${ordered.length === 1 ? "row" : "rows"}`;
    said.value = total + (more.hidden ? "" : `${total && ". "}The first ${count(body.rows.length)} are shown.`);
  }
  extend(PAGE);
  place.beforePrint = () => extend(Math.min(ordered.findLastIndex(isMarked) + 1, MOST_PRINTED));

  const focused = place.contains(document.activeElement) && document.activeElement.closest("th")?.cellIndex;
  const head = html("tr", {}, columns.map((column) => headingOf(column, sort, onSort)));
  place.classList.add("drawn");
  place.replaceChildren(
    html("div", { class: "scroll", tabindex: 0, hidden: items.length ? undefined : "" }, html("table", {}, html("thead", {}, head), body)),
    html("p", { class: "actions" }, said, more, download && items.length > 0 && tsvButton(download.name, () => download.rows(ordered))));
  head.cells[focused]?.querySelector("button")?.focus();
}

// An id that is the name, or the lineage, is not repeated.
function taxonLabel(taxon) {
  const isOwnName = !taxon.name || taxon.id === taxon.name || taxon.id.includes(";");
  const words = shorten(taxon.name || taxon.id, 60).split("_");
  const name = html("span", { class: "name" }, words.map((word, i) => (i ? ["_", html("wbr"), word] : word)));
  return isOwnName ? [name] : [name, " ", html("small", {}, shorten(taxon.id, 15))];
}

const taxonTitle = (taxon) => taxonLabel(taxon).map((own) => own.textContent ?? own).join("");

function taxonLink(taxon, changes = {}) {
  const own = link({ taxon: taxon.id, taxonRank: taxon.rank, ...changes }, taxonLabel(taxon));
  return fill(own, { class: "taxon", title: taxon.lineage || undefined, "data-taxon": taxon.id }, []);
}

const printedCell = (table, row, name) => (name === "measure" && RUN.measures[table.text(row, name)]) || table.text(row, name);

function fileColumn(table, name) {
  const column = { name: `${table.names.indexOf(name)}`, heading: name.replaceAll("_", " ") };
  if (table.holdsTaxa(name)) {
    const taxon = (row) => table.taxon(row, name);
    return { ...column, look: "named", cell: (row) => taxonLink(taxon(row)), key: (row) => taxon(row).name || taxon(row).id };
  }
  const text = (row) => printedCell(table, row, name);
  if (!table.numeric.has(name)) return { ...column, look: "text", cell: (row) => shorten(text(row), 120), key: text };
  const cell = (row) => (/^\d+$/.test(text(row)) ? text(row) : significant(table.number(row, name), 3));
  return { ...column, look: "n", cell, key: (row) => table.number(row, name) };
}

const fileRows = (table, rows = range(table.length)) => [table.names, ...rows.map((row) => table.cells(row))];

// Any result file, without its empty columns. The download has them all.
async function drawFile(fold) {
  fold.ariaBusy = "true";
  const table = await loadTable(fold.dataset.table);
  const shown = (fold.dataset.columns ? fold.dataset.columns.split(" ") : table.names)
    .filter((name) => table.columns.get(name)?.some((cell) => cell !== "") && (name !== "taxon" || !table.holdsTaxa("otu")));
  const columns = shown.map((name) => fileColumn(table, name));
  const texts = table.names.filter((name) => !table.numeric.has(name));
  const textOf = (row) => texts.map((name) => (table.holdsTaxa(name) ? table.taxon(row, name).words : wordsOf(table.text(row, name), printedCell(table, row, name)))).join("");
  const place = html("div");
  const search = html("input", { type: "search", placeholder: "Search", "aria-label": "Search this table", input: () => draw() });
  let sort = "";
  function draw() {
    const items = matching(range(table.length), search.value, textOf);
    const download = { name: named(fold.dataset.table.replace("models/", ""), search.value), rows: (rows) => fileRows(table, rows) };
    const status = search.value ? `${count(items.length)} of ${count(table.length)} rows that match “${search.value}”` : undefined;
    drawTable(place, { columns, items, sort, status, download, onSort: (chosen) => { sort = chosen; draw(); } });
  }
  draw();
  fold.append(...(table.length > PAGE / 2 ? [search] : []), place);
  fold.ariaBusy = "false";
}
