// The finds of all models side by side.

// A row for each taxon that any model finds, in the comparison that most of them find it in.
function findsByModel(state, models) {
  const taxa = new Set(models.flatMap(({ byTaxon }) => [...byTaxon.keys()].filter((taxon) => isFound(byTaxon.get(taxon), state.compare))));
  return [...taxa].map((taxon) => {
    const own = models.map(({ byTaxon }) => byTaxon.get(taxon) ?? []);
    const times = (result) => own.filter((results) => isFound(results, result.block.key)).length;
    const surest = own.map((results) => resultsIn(results, state.compare)[0]).filter(Boolean)
      .sort((a, b) => times(b) - times(a) || Result.surestFirst(a, b))[0];
    const finders = RUN.models.filter((_, m) => isFound(own[m], state.compare)).map(({ name }) => name);
    return { taxon, surest, finders, results: own.map((results) => resultsIn(results, surest.block.key)[0]) };
  }).sort((a, b) => a.finders.length - b.finders.length || Result.surestFirst(a.surest, b.surest));
}

// The search narrows the rows to those of the `sought` taxa, and never the totals.
function drawByModel(place, state, models, sought) {
  const finds = findsByModel(state, models);
  const items = finds.filter(({ taxon }) => sought.has(taxon));
  const survives = ({ finders }) => finders.length === models.length;
  const modelColumn = ({ name }, m) => ({
    heading: name,
    look: name === state.model ? "n chosen" : "n",
    cell: ({ results: { [m]: own } }) => own && html(own.found ? "b" : "span", { class: wayOf(own) || "quiet" }, effectText(own.effect)),
  });
  const several = models[0].blocks.size > 1;
  const names = ["term", "contrast", "at", "by", "effect", "ci_low", "ci_high", "q", "found"];
  const rows = ({ taxon, results }) => results.flatMap((own, m) =>
    (own ? [[taxon.id, taxon.name, RUN.models[m].name, ...names.map((name) => own.table.text(own.row, name))]] : []));
  drawTable(place, {
    columns: [
      { heading: "Name", look: "named", cell: ({ taxon, surest }) => [taxonLink(taxon), several && html("div", { class: "narrow quiet" }, surest.block.name)] },
      ...(several ? [{ heading: "Comparison", look: "roomy worded", cell: ({ surest }) => surest.block.name }] : []),
      { heading: "Found by", look: "roomy", cell: (item) => (survives(item) ? "every model" : html("b", {}, `only ${item.finders.join(", ")}`)) },
      ...RUN.models.map(modelColumn).sort((a, b) => (b.heading === state.model) - (a.heading === state.model)),
    ],
    items,
    isMarked: survives,
    status: `${taxaText(finds.length, state.rank)} found by some model, and ${count(finds.filter(survives).length)} by every model${scopeText(state, models[0].blocks)}`
      + (state.search.trim() ? `. Matching “${state.search}”: ${count(items.length)}` : ""),
    download: { name: named("finds_by_model", state.rank, state.compare, state.search), rows: (own) => [["otu", "taxon", "model", ...names], ...own.flatMap(rows)] },
  });
}
