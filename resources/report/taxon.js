// All that is known of one taxon, in a dialog.

const dialog = document.querySelector("#taxon");

function part(heading, note, table) {
  const place = html("div");
  if (table) drawTable(place, table);
  return [html("h3", {}, heading), note && html("p", { class: "note" }, note), place];
}

function sampleRows(taxon, samples, shares, column) {
  const { factor, by, load, study, event } = samples;
  const rounded = (value) => +value.toPrecision(RUN.abundances.bytes === 2 ? 3 : 2);
  const isMeasured = ["continuous", "survival"].includes(RUN.kind);
  const columns = [
    ["otu", () => taxon.id],
    ["sample", (i) => samples.ids[i]],
    [RUN.outcome, (i) => (isMeasured ? samples.value[i] : samples.groups[samples.group[i]])],
    event && ["event", (i) => event[i]],
    ...[factor, by].map((own) => own && [own.name, (i) => own.levels[own.level[i]]]),
    study && ["study", (i) => study[i]],
    column && [column.name, (i) => column.cells[i]],
    ["share", (i) => rounded(shares[i])],
    load && ["amount", (i) => rounded(shares[i] * load[i])],
  ].filter(Boolean);
  return [columns.map(([name]) => name), ...shares.map((_, i) => columns.map(([, cell]) => cell(i)))];
}

function prevalenceTable(name, samples, shares) {
  const { factor, load } = samples;
  const items = cellsOf(samples).map((cell) => ({
    group: samples.groups[samples.group[cell[0]]],
    level: factor && factor.kind !== "trend" ? factor.levels[factor.level[cell[0]]] : "",
    n_samples: cell.length,
    prevalence: cell.filter((i) => shares[i]).length / cell.length,
    mean_share: +(cell.reduce((sum, i) => sum + shares[i], 0) / cell.length).toPrecision(3),
    ...(load && { median_amount: +median(cell.map((i) => shares[i] * load[i])).toPrecision(3) }),
  }));
  const columns = [
    { heading: samples.by ? `${RUN.outcome}, ${samples.by.name}` : RUN.outcome, cell: (item) => item.group },
    items[0].level && { heading: factor.name, cell: (item) => item.level },
    { heading: "Samples", look: "n", cell: (item) => count(item.n_samples) },
    { heading: "Seen in", look: "n", cell: (item) => percent(item.prevalence) },
    { heading: "Mean share", look: "n", cell: (item) => smallPercent(item.mean_share) },
    load && { heading: "Median amount", look: "n", cell: (item) => significant(item.median_amount) },
  ].filter(Boolean);
  const rows = () => [Object.keys(items[0]), ...items.map(Object.values)];
  return { columns, items, status: "", download: { name: `${name}_prevalence`, rows } };
}

// The menu of what a taxon is drawn against, and the column that is chosen, if any.
async function againstChoice(state) {
  const columns = (await loadColumns(state.model)).slice(1).filter((own) => isScale(own) || (own.levels.length > 1 && own.levels.length <= MOST_BARS));
  const select = html("select", { name: "against", input: () => go({ against: select.value }, true) });
  const menu = html("div", { class: "controls" }, html("label", {}, "Drawn against", select));
  const chosen = setOptions(select, [["", "the design"], ...columnChoices(columns)], state.against);
  return { menu, column: columns.find(({ name }) => name === chosen) };
}

async function abundanceParts(taxon, state, name, title) {
  const [samples, { menu, column }] = await Promise.all([loadSamples(state.model), againstChoice(state)]);
  const shares = await loadShares(taxon, samples);
  if (!shares) return part("Abundance", "To keep this page small, its samples are left out. They are in your own table.");
  const values = shares.map((share, i) => share * (samples.load ? samples.load[i] : 100));
  const places = range(values.length).filter((i) => !column || (isScale(column) ? !Number.isNaN(column.numbers[i]) : column.cells[i] !== null));
  const plot = abundancePlot(title, column ? against(samples, column, places) : crossed(samples), places.map((i) => values[i]), plotWidth(560));
  const note = [
    "Each dot is a sample, as it was read: nothing is imputed or adjusted.",
    plot.querySelector(".series") && "Faint lines follow individuals.",
    plot.querySelector(".median") && "Bold lines are medians.",
    places.length < values.length && `Without a value: ${count(values.length - places.length)} of ${count(values.length)} samples.`,
    RUN.abundances.bytes === 1 && "To keep this page small, the values are rounded, by up to 6%.",
  ];
  const beside = html("div", { class: "prevalence" });
  drawTable(beside, prevalenceTable(name, crossed(samples), shares));
  const actions = html("p", { class: "actions" }, svgButton(named(name, column?.name), plot), tsvButton(named(name, column?.name, "samples"), () => sampleRows(taxon, samples, shares, column)));
  return html("div", { class: "abundance" },
    html("div", {}, menu, plot, html("p", { class: "note" }, note.filter(Boolean).join(" ")), actions), beside);
}

async function effectParts(taxon, chosen, name) {
  const models = await Promise.all(RUN.models.map((model) => loadAssociations(model.name, taxon.rank)));
  const blocks = [...models[0].blocks.keys()];
  const modelOf = new Map(models.flatMap(({ byTaxon }, m) => (byTaxon.get(taxon) ?? []).map((result) => [result, RUN.models[m]])));
  const isChosen = (result) => modelOf.get(result).name === chosen;
  const items = [...modelOf.keys()].sort((a, b) => isChosen(b) - isChosen(a) || (blocks.length > PAGE && b.found - a.found));
  if (!items.length) return part("Effects", "To keep this page small, its effects are left out. They are in associations.tsv.");
  const modelColumn = { heading: "Model", cell: (result) => html("span", { title: modelOf.get(result).adjustment }, modelOf.get(result).name) };
  const rows = () => [["model", ...items[0].table.names], ...items.map((own) => [modelOf.get(own).name, ...own.table.cells(own.row)])];
  const scale = RUN.loadName ? "" : `, relative to the majority of ${RUN.nouns}`;
  return part(`Effects${blocks.length > 1 ? " in each comparison" : ""}${models.length > 1 ? ", by model" : ""}`,
    `Each is a ${modelNamed(chosen).unit}${scale}, with its ${RUN.level} interval.`, {
      columns: [...(models.length > 1 ? [modelColumn] : []), { heading: "Result", cell: (result) => verdictOf(result) }, EFFECT_COLUMN, barColumn(items), Q_COLUMN, ...poolingColumns(items).map((column) => ({ ...column, look: "n" })), ...agreementColumns(items)],
      items,
      isMarked: (result) => models.length > 1 && isChosen(result),
      download: { name: `${name}_effects`, rows },
    });
}

// A row for each comparison, with our test beside the others.
async function opinionParts(taxon, model, name) {
  const [table, { byTaxon }] = await Promise.all([loadTable(`models/${model}/opinions`), loadAssociations(model, "")]);
  const rows = table.rowsOf(taxon);
  const theirs = (result, method) => rows.find((row) => blockKeyOf(table, row) === result.block.key && [undefined, table.text(row, "method")].includes(method));
  const items = (byTaxon.get(taxon) ?? []).filter((result) => theirs(result) !== undefined).sort((a, b) => b.found - a.found);
  const opinion = (effect, q) => html(q <= RUN.fdr ? "b" : "span", { class: q <= RUN.fdr ? (effect > 0 ? "up" : "down") : "quiet" },
    effectText(effect), " ", html("small", {}, `q ${significant(q)}`));
  const column = (method) => ({
    heading: { linda: "LinDA", ancombc: "ANCOM-BC", wilcoxon: "Wilcoxon" }[method],
    look: "n opinion",
    cell: (result) => (theirs(result, method) === undefined ? "–" : opinion(...["effect", "q"].map((own) => table.number(theirs(result, method), own)))),
  });
  const columns = [
    { heading: "Comparison", cell: ({ block }) => block.name },
    { heading: "otusep", look: "n opinion", cell: ({ effect, q }) => opinion(effect, q) },
    ...[...new Set(rows.map((row) => table.text(row, "method")))].map(column),
  ];
  const note = "Each test's effect and q, in bold where it finds the effect. The others never decide what is found. Wilcoxon's effect is a rank correlation, from −1 to 1. The rest are on the scale above, but smaller where many counts are zero.";
  const download = { name: `${name}_opinions`, rows: () => fileRows(table, rows) };
  return items.length ? part("What other tests say", note, { columns, items, download }) : [];
}

async function studyParts(taxon, model, name) {
  const table = await loadTable(`models/${model}/studies`);
  const items = table.rowsOf(taxon).map((row) => {
    const [effect, margin] = [table.number(row, "effect"), RUN.errorsInInterval * table.number(row, "se")];
    return { row, effect, number: (limit) => effect + (limit === "ci_low" ? -margin : margin) };
  });
  const text = (heading, column) => ({ heading, cell: ({ row }) => table.text(row, column) });
  const columns = [text("Comparison", "contrast"), text("Study", "study"), EFFECT_COLUMN, barColumn(items)];
  const download = { name: `${name}_studies`, rows: () => fileRows(table, table.rowsOf(taxon)) };
  const note = "Each study is analysed on its own; only the pooled effect above has a q. A study without a row has no estimate.";
  return items.length ? part("Effects in each study", note, { columns, items, download }) : [];
}

async function placeParts(taxon, model) {
  const [ranking, predictor, signature] = await Promise.all(["ranking", "predictor", "signature"].map((name) => loadTable(`models/${model}/${name}`)));
  const [row] = ranking.rowsOf(taxon);
  const inSet = () => {
    const frequency = ranking.number(row, "selection_frequency");
    return `${ranking.text(row, "selected") === "true" ? "Selected" : "Not selected"}, at rank ${ranking.text(row, "rank")}.`
      + (Number.isNaN(frequency) ? "" : ` The bootstrap selects it in ${percent(frequency)} of its resamples.`);
  };
  const weighed = (table, name) => {
    const weights = table.rowsOf(taxon).map((own) => `${significant(table.number(own, name), 3)} for ${table.text(own, "class")}`);
    const absent = RUN.cut.includes(`models/${model}/${name === "weight" ? "predictor" : "signature"}`) ? "Left out of this page." : "Not used.";
    return weights.length ? `Its ${name} is ${weights.join(", ")}.` : absent;
  };
  const lines = [
    ranking.length && ["Separable set", row === undefined ? "Not in the ranking on this page." : inSet()],
    predictor.length && ["Predictor", weighed(predictor, "weight")],
    signature.length && ["Signature", weighed(signature, "coefficient")],
  ].filter(Boolean);
  return lines.length ? [html("h3", {}, "Its place in the set and the predictor"),
    html("ul", { class: "places" }, lines.map(([name, text]) => html("li", {}, html("b", {}, `${name}: `), text)))] : [];
}

async function drawTaxon(state, isCurrent) {
  const taxa = await loadTaxa();
  const taxon = state.taxon && taxa.find(({ id, rank }) => id === state.taxon && rank === state.taxonRank);
  if (!taxon) return isCurrent() && dialog.close();
  const title = taxonTitle(taxon);
  const name = named(state.model, taxon.rank, title);
  const parts = await Promise.all([
    abundanceParts(taxon, state, name, title),
    effectParts(taxon, state.model, name),
    studyParts(taxon, state.model, name),
    taxon.rank ? [] : opinionParts(taxon, state.model, name),
    taxon.rank ? [] : variableParts(taxon, state.model, name),
    taxon.rank ? [] : placeParts(taxon, state.model),
  ]);
  if (!isCurrent()) return;
  const analysed = taxa.filter(({ rank }) => !rank);
  const lineage = taxon.lineage.split(";").flatMap((own, i, ranks) => {
    const changes = () => ({ search: searchBelow(ranks.slice(0, i + 1), analysed), rank: "", show: "", taxon: "", taxonRank: "", against: "", section: "explorer" });
    return own ? [i ? " › " : "", link(changes(), own)] : [];
  });
  const model = modelNamed(state.model);
  const heading = taxon.name || shorten(taxon.id, 80);
  const hadFocus = document.activeElement.matches("dialog select");
  dialog.replaceChildren(html("div", {},
    html("header", {}, html("h2", { id: "taxon-name" }, heading), button("Close", () => dialog.close())),
    html("p", { class: "note" }, taxon.id !== heading && [html("code", {}, taxon.id), lineage.length ? html("br") : ""], lineage,
      RUN.models.length > 1 && [html("br"), `Model ${model.name}, ${model.adjustment}.`]),
    parts));
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
  if (hadFocus) dialog.querySelector("select")?.focus();
}

dialog.addEventListener("close", () => {
  if (!dialog.open && readState().taxon) go({ taxon: "", taxonRank: "", against: "" });
});
dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
