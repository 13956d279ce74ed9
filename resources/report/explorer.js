// The explorer: every taxon's effect, and the finds of all models side by side.

const controls = document.querySelector("#explorer form");
let drawnFor = ""; // opening a taxon must not draw the tables again, or they would lose the focus

function setOptions(select, options, value) {
  const same = select.length === options.length && options.every(([own], i) => select[i].value === own);
  if (!same) select.replaceChildren(...options.map(([own, text]) => new Option(text, own)));
  select.parentElement.hidden = options.length < 2;
  select.value = value;
}

// Both sides of a comparison, the one named first before the other.
function sidesColumn(name, heading, format) {
  const sides = (result) => ["b", "a"].map((side) => result.number(`${name}_${side}`));
  const cell = (result) => (sides(result).every(Number.isNaN) ? "–" : sides(result).map(format).join(" vs "));
  return { name, heading, look: "n roomy", cell, key: (result) => Math.max(...sides(result)) };
}

function effectColumns(items, table, foundOverall) {
  const verdict = (result) => verdictOf(result, foundOverall(result));
  const sides = [sidesColumn("prevalence", "Seen in", percent), sidesColumn("share", "Mean share", smallPercent)];
  return [
    {
      name: "taxon", heading: "Name", look: "named", key: ({ taxon }) => taxon.name || taxon.id,
      cell: (result) => [taxonLink(result.taxon), html("div", { class: "narrow" }, verdict(result))],
    },
    { heading: "Result", look: "roomy worded", cell: verdict },
    EFFECT_COLUMN,
    barColumn(items),
    Q_COLUMN,
    ...agreementColumns(items),
    ...sides.filter(({ name }) => items.some((result) => table.text(result.row, `${name}_a`))),
  ];
}

function drawEffects(state, { table, byTaxon }) {
  const foundOverall = (result) => isFound(byTaxon.get(result.taxon), state.compare);
  const selected = new Set(modelNamed(state.model).selected);
  const filters = {
    found: foundOverall,
    up: (result) => wayOf(result) === "up",
    down: (result) => wayOf(result) === "down",
    selected: ({ taxon }) => !taxon.rank && selected.has(taxon.id),
  };
  const candidates = (results) => {
    const going = ["up", "down"].includes(state.show) && results.filter(filters[state.show]);
    return resultIn(going || results, state.compare);
  };
  const taxa = matching([...byTaxon.keys()], state.search, (taxon) => taxon.words);
  const items = taxa.map((taxon) => candidates(byTaxon.get(taxon)))
    .filter((result) => result && (!Object.hasOwn(filters, state.show) || filters[state.show](result)))
    .sort((a, b) => foundOverall(b) - foundOverall(a) || Result.surestFirst(a, b));
  const what = state.rank ? `at the rank ${state.rank}` : RUN.nouns;
  const narrowed = items.length < byTaxon.size ? `${count(items.length)} among ` : "";
  drawTable(document.querySelector("#effects"), {
    columns: effectColumns(items, table, foundOverall),
    items,
    sort: state.sort,
    onSort: (sort) => go({ sort }),
    isMarked: foundOverall,
    status: `${narrowed}${count(byTaxon.size)} ${what}; ${count(items.filter(foundOverall).length)} found`,
    download: {
      name: `${state.model}_effects`,
      rows: (results) => [[...table.names, "lineage"], ...results.map(({ row, taxon }) => [...table.cells(row), taxon.lineage])],
    },
  });
}

// A row for each taxon that any model finds, in the comparison that most of them find it in.
function findsByModel(state, models) {
  const taxa = new Set(models.flatMap(({ byTaxon }) => [...byTaxon.keys()].filter((taxon) => isFound(byTaxon.get(taxon), state.compare))));
  return matching([...taxa], state.search, (taxon) => taxon.words).map((taxon) => {
    const own = models.map(({ byTaxon }) => byTaxon.get(taxon) ?? []);
    const times = (result) => own.filter((results) => isFound(results, result.block.key)).length;
    const surest = own.map((results) => resultIn(results, state.compare)).filter(Boolean)
      .sort((a, b) => times(b) - times(a) || Result.surestFirst(a, b))[0];
    const finders = RUN.models.filter((_, m) => isFound(own[m], state.compare)).map(({ name }) => name);
    return { taxon, surest, finders, results: own.map((results) => resultIn(results, surest.block.key)) };
  }).sort((a, b) => a.finders.length - b.finders.length || Result.surestFirst(a.surest, b.surest));
}

function drawByModel(place, state, models) {
  const items = findsByModel(state, models);
  const survives = ({ finders }) => finders.length === models.length;
  const modelColumn = ({ name }, m) => ({
    heading: name,
    look: "n",
    cell: ({ results: { [m]: own } }) => own && html(own.found ? "b" : "span", { class: wayOf(own) || "quiet" }, effectText(own.effect)),
  });
  const several = models[0].blocks.size > 1;
  const names = ["term", "contrast", "at", "effect", "ci_low", "ci_high", "q", "found"];
  const rows = ({ taxon, results }) => results.flatMap((own, m) =>
    (own ? [[taxon.id, taxon.name, RUN.models[m].name, ...names.map((name) => own.table.text(own.row, name))]] : []));
  drawTable(place, {
    columns: [
      { heading: "Name", look: "named", cell: ({ taxon, surest }) => [taxonLink(taxon), several && html("div", { class: "narrow quiet" }, surest.block.name)] },
      ...(several ? [{ heading: "Comparison", look: "roomy worded", cell: ({ surest }) => surest.block.name }] : []),
      { heading: "Found by", look: "roomy", cell: (item) => (survives(item) ? "every model" : html("b", {}, `only ${item.finders.join(", ")}`)) },
      ...RUN.models.map(modelColumn),
    ],
    items,
    isMarked: survives,
    status: `${count(items.length)} found by some model; ${count(items.filter(survives).length)} by every model`,
    download: { name: "finds_by_model", rows: (own) => [["otu", "taxon", "model", ...names], ...own.flatMap(rows)] },
  });
}

// For each term, each taxon's surest comparison if there are several, and then every one.
function comparisonChoices(blocks) {
  const kinds = { interaction: "difference", change: "change", within: "effect within a level" };
  return [...new Set(blocks.map(({ term }) => term))].flatMap((term) => {
    const own = blocks.filter((block) => block.term === term);
    const value = own[0].leads ? "" : term;
    if (own.length === 1) return [[value, own[0].name]];
    return [[value, `each one's surest ${kinds[term] ?? "comparison"}`], ...own.map(({ key, name }) => [key, `\u2003${name}`])];
  });
}

// A rank or comparison that this model lacks falls back to the default, and stays in the address.
async function drawExplorer(chosen, isCurrent) {
  const wanted = JSON.stringify(["model", "search", "rank", "compare", "show", "sort"].map((key) => chosen[key]));
  if (wanted === drawnFor) return;
  drawnFor = "";
  const { ranks } = modelNamed(chosen.model);
  const rank = ranks.includes(chosen.rank) ? chosen.rank : "";
  const own = await loadAssociations(chosen.model, rank);
  if (!isCurrent()) return;
  const choices = comparisonChoices([...own.blocks.values()]);
  const state = { ...chosen, rank, compare: choices.some(([value]) => value === chosen.compare) ? chosen.compare : "" };
  setOptions(controls.rank, [["", RUN.rank], ...ranks.map((name) => [name, name])], rank);
  setOptions(controls.compare, choices, state.compare);
  controls.show.value = state.show;
  if (controls.search.value !== state.search) controls.search.value = state.search;
  drawEffects(state, own);
  document.querySelector("#explorer").hidden = false;

  const place = document.querySelector("#by-model");
  const models = place && await Promise.all(RUN.models.map(({ name }) => loadAssociations(name, rank)));
  if (!isCurrent()) return;
  if (place) drawByModel(place, state, models);
  drawnFor = wanted;
}

controls.addEventListener("submit", (event) => event.preventDefault());
controls.addEventListener("input", ({ target }) => go({ [target.name]: target.value }, target === controls.search));
