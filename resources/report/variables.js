// The links between taxa and variables, by variable and in a taxon's own view.

// A row for each variable and taxon, in its surest contrast, with the same adjusted for the outcome.
// As in the answer's counts, a pair is found if any of its contrasts is, over all variables.
const loadLinks = remembered(async (model) => {
  const table = await loadTable(`models/${model}/variables`);
  const pairs = new Map();
  for (let row = 0; row < table.length; row++) {
    const key = `${table.taxon(row).place} ${table.text(row, "variable")}`;
    if (!pairs.has(key)) pairs.set(key, []);
    pairs.get(key).push(Object.assign(new Result(table, row), {
      found: table.number(row, "q_all") <= RUN.fdr, contrast: table.text(row, "contrast"), isAdjusted: table.text(row, "given") === "outcome",
    }));
  }
  const links = [...pairs.values()].map((results) => {
    results.sort((a, b) => Number.isNaN(a.effect) - Number.isNaN(b.effect) || b.found - a.found || a.isAdjusted - b.isAdjusted || Result.surestFirst(a, b));
    const [{ taxon, row, contrast }] = results;
    const [plain, adjusted] = [false, true].map((way) => results.find((own) => own.isAdjusted === way && own.contrast === contrast));
    const finds = results.filter((own) => own.found && !own.isAdjusted);
    return {
      taxon, contrast, plain, adjusted, results, variable: table.text(row, "variable"), found: finds.length > 0,
      follows: finds.every((own) => table.text(own.row, "follows_outcome") === "true"),
      holds: results.some((own) => own.found && own.isAdjusted),
    };
  });
  const surest = (own) => own.plain ?? own.adjusted;
  return { table, links: links.sort((a, b) => b.found - a.found || b.holds - a.holds || Result.surestFirst(surest(a), surest(b))) };
});

function linkVerdict({ found, follows, holds, plain, adjusted }) {
  if (!found && !holds) return html("span", { class: "quiet" }, Number.isNaN((plain ?? adjusted).p) ? "not tested" : "not found");
  const way = (found ? plain ?? adjusted : adjusted ?? plain).effect > 0 ? "up" : "down";
  const words = !found ? "found only when adjusted" : holds ? "found, also when adjusted" : follows ? `found, but may only follow ${RUN.design}` : "found";
  return html("b", { class: way }, words);
}

function linksTable(table, items, first, name) {
  const value = (own, column) => significant(own.number(column), 3);
  const effect = (way, heading) => ({
    name: way, heading, look: `n effect ${way === "plain" ? "" : "roomy"}`, key: (item) => item[way]?.effect ?? NaN,
    cell: ({ [way]: own }) => (own && !Number.isNaN(own.effect) ? [value(own, "effect"), " ", html("small", {}, `(${value(own, "ci_low")} to ${value(own, "ci_high")})`)] : "–"),
  });
  const q = (way, column, heading, look = "roomy") => ({
    name: `${way}_${column}`, heading, look: `n ${look}`, key: (item) => item[way]?.number(column) ?? NaN, cell: (item) => significant(item[way]?.number(column) ?? NaN),
  });
  return {
    columns: [
      { ...first, look: "named", cell: (item) => [first.cell(item), html("div", { class: "narrow" }, linkVerdict(item))] },
      { heading: "Result", look: "roomy worded", cell: linkVerdict },
      effect("plain", "Effect"), q("plain", "q", "q"), q("plain", "q_all", "q over all", ""),
      effect("adjusted", "Adjusted effect"), q("adjusted", "q_all", "q over all"),
    ],
    items,
    isMarked: ({ found }) => found,
    download: { name, rows: (own) => fileRows(table, own.flatMap(({ results }) => results.map(({ row }) => row))) },
  };
}

const variableText = ({ variable, contrast }) => (contrast.includes(variable) ? contrast : `${variable}: ${contrast}`);

function linksNote(model) {
  const cut = RUN.cut.includes(`models/${model}/variables`) ? " To keep this page small, weak links are left out. They are in variables.tsv." : "";
  return `An effect is a log2 fold change, for each unit of the variable or between two of its levels. Adjusted, it allows for ${RUN.design} too. `
    + `q is the false discovery rate within the variable, and a link is found by that over all variables.${cut}`;
}

async function variableParts(taxon, model, name) {
  const { table, links } = await loadLinks(model);
  const items = links.filter((own) => own.taxon === taxon);
  const own = linksTable(table, items, { heading: "Variable", cell: (item) => link({ against: item.variable }, variableText(item)) }, `${name}_variables`);
  return table.length ? html("div", { class: "links" }, part("Its links to the variables", linksNote(model), items.length && own)) : [];
}

async function drawLinks(state, isCurrent) {
  const place = document.querySelector("#links");
  const [{ table, links }, dropped] = await Promise.all([loadLinks(state.model), state.linked.trim() ? loadDropped() : []]);
  if (!place || !isCurrent()) return;
  place.hidden = !links.length;
  if (place.hidden) return;
  const nFound = new Map(table.columns.get("variable").map((name) => [name, 0]));
  for (const { variable, found } of links) nFound.set(variable, nFound.get(variable) + found);
  const choices = [...nFound].sort((a, b) => b[1] - a[1]).map(([name, n]) => [name, `${shorten(name, 40)} (${count(n)} found)`]);
  const variable = setOptions(place.querySelector("select"), choices, state.variable);
  const search = place.querySelector("input");
  if (search.value !== state.linked) search.value = state.linked;
  const items = matching(links.filter((own) => own.variable === variable), state.linked, ({ taxon }) => taxon.words);
  const first = {
    name: "taxon", heading: "Name", key: ({ taxon }) => taxon.name || taxon.id,
    cell: (item) => [taxonLink(item.taxon, { against: variable }), item.contrast !== variable && html("div", { class: "quiet" }, item.contrast)],
  };
  const matches = state.linked.trim() ? `. Matching “${state.linked}”: ${count(items.length)}, of which ${count(items.filter(({ found }) => found).length)} found` : "";
  const own = linksTable(table, items, first, named(state.model, "links", variable, state.linked));
  const nUntested = matching(dropped, state.linked).length;
  const untested = nUntested ? `, and ${count(nUntested)} more dropped before any test` : "";
  const status = `${taxaText(nFound.get(variable))} found to go with ${variable}${matches}${untested}`;
  const draw = (sort) => drawTable(place.querySelector(".plot"), { ...own, status, sort, onSort: draw });
  draw("");
  place.querySelector(".note").textContent = linksNote(state.model);
}
