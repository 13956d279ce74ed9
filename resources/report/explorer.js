// The explorer: every taxon's effect, and the taxa that were never tested.

const controls = document.querySelector("#explorer form");
const KINDS = {
  outcome: "comparison of the outcome", interaction: RUN.overTime ? "difference in change" : "difference between levels",
  change: "change", within: "effect within a level", by: "comparison of the levels",
};
const SHOWN = [["", "all"], ["found", "found"], ["up", "found, positive effect"], ["down", "found, negative effect"]];

// Both sides of a comparison, the one named first before the other.
function sidesColumn(name, heading, format) {
  const sides = (result) => ["b", "a"].map((side) => result.number(`${name}_${side}`));
  const cell = (result) => (sides(result).every(Number.isNaN) ? "–" : sides(result).map(format).join(" vs\u00a0"));
  return { name, heading, look: "n sides roomy", cell, key: (result) => Math.max(...sides(result)) };
}

function effectColumns(items, { table, byTaxon }, foundOverall) {
  const arms = armColumns(items, (taxon) => byTaxon.get(taxon));
  const elsewhere = ({ taxon }) => (byTaxon.get(taxon).some(wayOf) ? "not found here, but in another comparison" : undefined);
  const verdict = (result) => verdictOf(result, foundOverall(result) ? "found overall only" : elsewhere(result));
  const pooling = poolingColumns(items);
  const inShort = (result) => [...arms.filter(({ own }) => own(result)), ...pooling].map(({ heading, cell }) => html("div", {}, `${heading}: `, cell(result)));
  const sides = arms.length ? [] : [sidesColumn("prevalence", "Seen in", percent), sidesColumn("share", "Mean share", smallPercent)];
  return [
    {
      name: "taxon", heading: "Name", look: "named", key: ({ taxon }) => taxon.name || taxon.id,
      cell: (result) => [taxonLink(result.taxon), html("div", { class: "narrow" }, verdict(result), html("div", { class: "arms" }, inShort(result)))],
    },
    { heading: "Result", look: "roomy worded", cell: verdict },
    ...arms,
    EFFECT_COLUMN,
    ...(arms.length > 3 ? [] : [barColumn(items)]),
    Q_COLUMN,
    ...pooling,
    ...agreementColumns(items),
    ...sides.filter(({ name }) => items.some((result) => table.text(result.row, `${name}_a`))),
  ];
}

const taxaText = (number, rank) => `${count(number)} ${rank ? `at the rank ${rank}` : number === 1 ? RUN.noun : RUN.nouns}`;

// Which comparisons a count is of, where there is a choice. On paper, nothing else says so.
function scopeText({ compare }, blocks) {
  const [first, ...others] = blocks.values();
  return others.length ? ` (${blocks.get(compare)?.name ?? `in any ${KINDS[compare || first.term]}`})` : "";
}

// The one result to show of each taxon, if it has any that passes the reader's choice.
function resultsShown(state, taxa, { byTaxon, blocks }, list) {
  if (list) {
    const [keys, places] = [[...blocks.keys()], new Map(list.taxa.map((place, i) => [place, i]))];
    return taxa.filter(({ place }) => places.has(place)).flatMap((taxon) => {
      const [results, key] = [byTaxon.get(taxon), keys[list.blocks[places.get(taxon.place)]]];
      const own = resultsIn(results, key ?? state.compare);
      return own.find(wayOf) ?? results.filter(wayOf).sort(Result.surestFirst)[0] ?? own.slice(0, 1);
    });
  }
  const isShown = state.show === "found" ? (result) => isFound(byTaxon.get(result.taxon), state.compare) : (result) => !state.show || wayOf(result) === state.show;
  return taxa.flatMap((taxon) => resultsIn(byTaxon.get(taxon), state.compare).find(isShown) ?? []);
}

function drawEffects(state, own, taxa, list) {
  const isFoundHere = (taxon) => isFound(own.byTaxon.get(taxon), state.compare);
  const foundOverall = (result) => result.found || isFoundHere(result.taxon);
  const items = resultsShown(state, taxa, own, list).sort((a, b) => foundOverall(b) - foundOverall(a) || Result.surestFirst(a, b));
  const choices = [state.show && controls.show.selectedOptions[0].text, state.search.trim() && `matching “${state.search}”`].filter(Boolean);
  const nFound = [...own.byTaxon.keys()].filter(isFoundHere).length;
  drawTable(document.querySelector("#effects"), {
    columns: effectColumns(items, own, foundOverall),
    items,
    sort: state.sort,
    onSort: (sort) => go({ sort }),
    isMarked: foundOverall,
    status: `Of ${taxaText(own.byTaxon.size, state.rank)}, ${count(nFound)} found${scopeText(state, own.blocks)}`
      + (choices.length ? `. ${capital(choices.join(", and "))}: ${count(items.length)}` : ""),
    download: {
      name: named(state.model, "effects", state.rank, state.compare, state.show, state.search),
      rows: (results) => [[...own.table.names, "lineage"], ...results.map(({ row, taxon }) => [...own.table.cells(row), taxon.lineage])],
    },
  });
}

// The taxa that a search asks for. At a higher rank, a lower name finds the taxon that holds it.
function soughtTaxa({ search, rank }, everyTaxon, dropped) {
  const atRank = (own) => everyTaxon.filter((taxon) => taxon.rank === own);
  const taxa = matching(atRank(rank), search);
  return taxa.length || !rank ? taxa : holding(atRank(rank), matching([...atRank(""), ...dropped], search));
}

// Not tested is not the same as not found. A higher rank sums the rare features too.
function drawUntested({ search, rank }, sought, dropped) {
  const place = document.querySelector("#untested");
  place.replaceChildren();
  if (!search.trim() || (rank && sought.length)) return;
  const items = matching(dropped, search);
  const unknown = search.includes('"') ? [] : search.split(",").map((name) => name.trim()).filter((name) => name && !matching([...sought, ...items], name).length);
  if (!items.length && sought.length && !unknown.length) return;
  const isWhole = !RUN.cut.includes("prepared/dropped");
  const said = [
    items.length && `Not tested: ${taxaText(items.length)} matching “${search}” ${items.length === 1 ? "was" : "were"} dropped before any test. That says nothing for or against a difference.`,
    (unknown.length || !items.length) && `Nothing tested matches “${unknown.join(", ") || search}”, ${isWhole ? "and nothing that was dropped" : "but see prepared/dropped.tsv for what was dropped"}.`,
  ].filter(Boolean).join(" ");
  const table = html("div");
  const columns = [{ heading: "Name", look: "named", cell: taxonLabel }, { heading: "Why it was not tested", cell: ({ reason }) => reason }];
  const rows = () => [["id", "taxon", "lineage", "reason"], ...items.map(({ id, name, lineage, reason }) => [id, name, lineage, reason])];
  if (items.length) drawTable(table, { columns, items, download: { name: named("not_tested", search), rows } });
  place.append(html("p", { class: "warnings" }, said), table);
}

// For each term, each taxon's surest comparison if there are several, and then every one.
function comparisonChoices(blocks) {
  return [...new Set(blocks.map(({ term }) => term))].flatMap((term) => {
    const own = blocks.filter((block) => block.term === term);
    const value = own[0].leads ? "" : term;
    if (own.length === 1) return [[value, own[0].name]];
    return [[value, `each one's surest ${KINDS[term]}`], ...own.map(({ key, name }) => [key, `\u2003${name}`])];
  });
}

// A rank or comparison that this model lacks falls back to the default, and stays in the address.
async function drawExplorer(chosen, isCurrent) {
  const { ranks } = modelNamed(chosen.model);
  const rank = ranks.includes(chosen.rank) ? chosen.rank : "";
  const [own, everyTaxon, lists, dropped] = await Promise.all([
    loadAssociations(chosen.model, rank), loadTaxa(), rank ? [] : loadLists(chosen.model), chosen.search ? loadDropped() : []]);
  if (!isCurrent()) return;
  const choices = comparisonChoices([...own.blocks.values()]);
  const shows = [...SHOWN, ...lists.filter(({ key }) => ["selected", chosen.show].includes(key)).map(({ key, words }) => [key, words])];
  const state = { ...chosen, rank, compare: setOptions(controls.compare, choices, chosen.compare), show: setOptions(controls.show, shows, chosen.show) };
  setOptions(controls.rank, [["", RUN.rank], ...ranks.map((name) => [name, name])], rank);
  if (controls.search.value !== state.search) controls.search.value = state.search;
  const sought = soughtTaxa(state, everyTaxon, dropped);
  drawEffects(state, own, sought.filter((taxon) => own.byTaxon.has(taxon)), lists.find(({ key }) => key === state.show));
  drawUntested(state, sought, dropped);
  document.querySelector("#explorer").hidden = false;

  const place = document.querySelector("#by-model");
  const models = place && await Promise.all(RUN.models.map(({ name }) => loadAssociations(name, rank)));
  if (!isCurrent()) return;
  if (place) drawByModel(place, state, models, new Set(sought));
}
