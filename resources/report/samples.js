// The samples by any column: their ordination, and their composition at any rank.

const MOST_CODES = 8; // a column with more different numbers is coloured along a scale
const MOST_BARS = 24; // with more different numbers, its bars are those of its quarters
const MOST_KEYS = 24; // in a legend
const [NO_VALUE, PALE] = ["no value", "#CCCCCC"];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [223, 227, 24]];

function shade(place) {
  const at = place * (VIRIDIS.length - 1);
  const low = Math.min(Math.floor(at), VIRIDIS.length - 2);
  return `rgb(${VIRIDIS[low].map((part, i) => Math.round(part + (at - low) * (VIRIDIS[low + 1][i] - part)))})`;
}

// A column has a `name`, a text or null for each sample, and its `levels` in their order.
// It has `numbers` too, if most of its levels are such.
function columnOf(name, cells, more = {}) {
  const levels = [...new Set(cells)].filter((cell) => cell !== null);
  const asNumber = (cell) => (cell?.trim() && Number.isFinite(+cell) ? +cell : NaN);
  const isNumeric = 3 * levels.filter((level) => !Number.isNaN(asNumber(level))).length > 2 * levels.length;
  levels.sort((a, b) => (isNumeric && a - b) || collator.compare(a, b));
  return { name, cells, levels, numbers: isNumeric ? cells.map(asNumber) : undefined, ...more };
}

const isScale = ({ numbers, levels }) => Boolean(numbers) && levels.length > MOST_CODES;

// The outcome, and then the columns of the sample sheet.
const loadColumns = remembered(async (model) => {
  const [samples, sheet] = await Promise.all([loadSamples(model), unpack("sheet").json()]);
  const { groups, group, colours, value, rows } = samples;
  const outcome = ["continuous", "survival"].includes(RUN.kind) ? columnOf(RUN.outcome, value.map(String))
    : columnOf(RUN.outcome, group.map((own) => groups[own]), { levels: groups, colours, numbers: undefined });
  const others = sheet.filter(([name]) => name !== RUN.outcome).map(([name, cells]) => columnOf(name, rows.map((row) => cells[row])));
  return [outcome, ...others];
});

// Each sample's colour, and the names and colours of the legend.
function colouringOf({ cells, levels, numbers, colours }) {
  let [names, palette] = [levels, colours ?? levels.map((_, i) => colourOf(i, levels.length))];
  let own = cells.map((cell) => palette[levels.indexOf(cell)]);
  if (isScale({ numbers, levels })) {
    const [low, high] = extremes(numbers.filter(Number.isFinite));
    const colourAt = (value) => (Number.isNaN(value) ? undefined : shade((value - low) / (high - low || 1)));
    const ticks = roundTicks(low, high, 6);
    [names, palette, own] = [ticks.map((tick) => significant(tick, 6)), ticks.map(colourAt), numbers.map(colourAt)];
  }
  if (names.length > MOST_KEYS) [names, palette] = [[`${count(names.length)} values, too many to name`], ["none"]];
  if (own.includes(undefined)) [names, palette] = [[...names, NO_VALUE], [...palette, PALE]];
  return { names, palette, own: own.map((colour) => colour ?? PALE) };
}

// Both axes have one scale, so that distances on the page are true. `points` are [sample, x, y].
function ordinationPlot(title, axisTitles, points, ids, column, width) {
  const { names, palette, own } = colouringOf(column);
  const legend = legendOf(names.map((name) => shorten(name, 30)), palette, width);
  const [[left, right], [low, high]] = [1, 2].map((axis) => extremes(points.map((point) => point[axis])));
  const [inner, tall] = [width - PLOT.left - PLOT.right, Math.min(380, 0.8 * width)];
  const scale = 0.94 * Math.min(inner / (right - left || 1), tall / (high - low || 1));
  const x = (value) => +(PLOT.left + inner / 2 + scale * (value - (left + right) / 2)).toFixed(1);
  const y = (value) => +(legend.height + tall / 2 - scale * (value - (low + high) / 2)).toFixed(1);
  const [bottom, height] = [legend.height + tall, legend.height + tall + 42];
  const dot = ([i, across, up]) => svg("circle", { cx: x(across), cy: y(up), r: points.length > 400 ? 3 : 4.5, fill: own[i], opacity: 0.8, class: "sample" },
    svg("title", {}, `${shorten(ids[i], 80)}: ${shorten(column.cells[i] ?? NO_VALUE, 80)}`));
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title, ...PLOT.look },
    svg("text", { x: PLOT.left, y: 13 }, shorten(title, Math.floor(inner / PLOT.letter))),
    legend.keys,
    svg("rect", { x: PLOT.left, y: legend.height, width: inner, height: tall, fill: "none", stroke: "#777" }),
    roundTicks(left, right, 5).map((tick) => svg("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, significant(tick))),
    roundTicks(low, high, 5).map((tick) => svg("text", { x: PLOT.left - 5, y: y(tick) + 4, "text-anchor": "end" }, significant(tick))),
    svg("g", {}, points.map(dot)),
    svg("text", { x: PLOT.left + inner / 2, y: height - 6, "text-anchor": "middle" }, axisTitles[0]),
    svg("text", { transform: `translate(11 ${bottom - tall / 2}) rotate(-90)`, "text-anchor": "middle" }, axisTitles[1]));
}

const columnChoices = (columns) => columns.map(({ name }) => [name, shorten(name, 40)]);

async function drawOrdination(state, isCurrent) {
  const [table, { ids }, columns] = await Promise.all([loadTable(`models/${state.model}/ordination`), loadSamples(state.model), loadColumns(state.model)]);
  const place = document.querySelector("#ordination");
  if (!isCurrent()) return;
  place.hidden = !table.length;
  if (place.hidden) return;
  const { elements } = place.querySelector("form");
  const measure = setOptions(elements.distance, [...new Set(table.columns.get("measure"))].map((own) => [own, RUN.measures[own]]), state.distance);
  const name = setOptions(elements.colour, columnChoices(columns), state.colour);
  const column = columns.find((own) => own.name === name);
  const rows = range(table.length).filter((row) => table.text(row, "measure") === measure);
  const placeOf = new Map(ids.map((id, i) => [id, i]));
  const points = rows.map((row) => [placeOf.get(table.text(row, "sample")), table.number(row, "axis_1"), table.number(row, "axis_2")]);
  const stress = table.number(rows[0], "stress");
  const isNmds = table.text(rows[0], "method") === "nmds";
  const axisTitles = [1, 2].map((axis) => (isNmds ? `NMDS ${axis}` : `PCo ${axis} (${(100 * table.number(rows[0], `explained_${axis}`)).toFixed(1)}%)`));
  const title = `${RUN.simulated ? "SIMULATED, " : ""}${capital(RUN.measures[measure])}, by ${name}${isNmds ? `; stress ${significant(stress)}` : ""}`;
  const plot = ordinationPlot(title, axisTitles, points, ids, column, plotWidth(640));
  const pointed = html("output", {}, "Point at a sample, or tap it, for its id.");
  plot.addEventListener("pointerover", ({ target }) => target.matches(".sample") && (pointed.value = target.textContent));
  const file = named(state.model, "ordination", measure, name);
  const tsv = () => [["sample", "axis_1", "axis_2", name], ...points.map(([i, ...axes]) => [ids[i], ...axes, column.cells[i]])];
  place.querySelector(".plot").replaceChildren(plot, html("p", { class: "actions" }, svgButton(file, plot), tsvButton(file, tsv), pointed));
}

// The samples of each bar, as [name, places].
function barsOfColumn({ cells, levels, numbers }) {
  const everyone = range(cells.length);
  if (!numbers || levels.length <= MOST_BARS) {
    const order = new Map([...levels, null].map((level, i) => [level, i]));
    return groupedBy(everyone, (i) => order.get(cells[i])).map((own) => [cells[own[0]] ?? NO_VALUE, own]);
  }
  const ordered = Float64Array.from(numbers.filter(Number.isFinite)).sort();
  const limits = [1, 2, 3].map((quarter) => ordered[Math.ceil((quarter * ordered.length) / 4) - 1]);
  const span = (own) => [...new Set(extremes(own.map((i) => numbers[i])))].map((value) => significant(value, 3)).join(" to ");
  return groupedBy(everyone, (i) => (Number.isNaN(numbers[i]) ? 4 : limits.filter((limit) => numbers[i] > limit).length))
    .map((own) => [Number.isNaN(numbers[own[0]]) ? NO_VALUE : span(own), own]);
}

function barsOfDesign(samples) {
  const { groups, group, factor } = samples;
  const levelOf = (i) => (factor && factor.kind !== "trend" ? `, ${factor.name} ${factor.levels[factor.level[i]]}` : "");
  return cellsOf(samples).map((own) => [groups[group[own[0]]] + levelOf(own[0]), own]);
}

async function drawComposition(state, isCurrent) {
  const [ranks, samples, columns, taxa] = await Promise.all([loadComposition(), loadSamples(state.model), loadColumns(state.model), loadTaxa()]);
  if (!isCurrent()) return;
  const place = document.querySelector("#composition");
  const { elements } = place.querySelector("form");
  const rankName = ({ name }) => (name === "otu" ? RUN.noun : name);
  const usual = ranks.find(({ name }) => name === (state.level || "phylum")) ?? ranks.at(-1);
  setOptions(elements.level, ranks.map((own) => [own.name, rankName(own)]), usual.name);
  const ways = [["", "the design"], ["sample", "each sample"], ...columnChoices(columns).map(([name, text]) => [`column:${name}`, text])];
  const way = setOptions(elements.bars, ways, state.bars);
  const column = columns.find(({ name }) => `column:${name}` === way);
  const cells = column ? barsOfColumn(column) : barsOfDesign(crossed(samples));
  const bars = way === "sample" ? cells.flatMap(([name, own]) => own.map((i) => [`${samples.ids[i]} (${name})`, [i]])) : cells;

  const parts = usual.taxa.map((own) => {
    const taxon = taxa.find(({ id, rank }) => id === own.id && rank === (usual.isOwn ? "" : usual.name));
    const text = taxon && usual.name === "otu" ? taxonTitle(taxon) : shorten(own.name, 60);
    return { ...own, text, label: taxon ? link({ taxon: taxon.id, taxonRank: taxon.rank }, text) : text };
  });
  const items = bars.map(([name, own]) => {
    const shares = parts.map((part) => own.reduce((sum, i) => sum + part.parts[samples.rows[i]], 0) / own.length / usual.whole);
    return { name, size: own.length, shares: [...shares, Math.max(0, shares.reduce((rest, share) => rest - share, 1))] };
  });
  parts.push({ name: "other", text: "other", label: "other", colour: "#DDDDDD" });
  const piece = (share, j) => html("span", { style: `flex: ${100 * share}; background: ${parts[j].colour}`, title: `${parts[j].text}: ${smallPercent(share)}` });
  place.querySelector(".keys").replaceChildren(...parts.map(({ colour, label }) => html("li", {}, html("span", { style: `background: ${colour}` }), label)));
  drawTable(place.querySelector(".plot"), {
    columns: [
      { heading: column?.name ?? (way || RUN.outcome), cell: ({ name }) => shorten(name, 60) },
      { heading: "n", look: "n", cell: ({ size }) => count(size) },
      { heading: "Mean share of the sample", look: "stack", cell: ({ shares }) => html("div", {}, shares.map(piece)) },
    ],
    items,
    download: {
      name: named(state.model, "composition", usual.name, column?.name ?? way),
      rows: () => [["bar", "n_samples", ...parts.map(({ name }) => name)], ...items.map(({ name, size, shares }) => [name, size, ...shares.map((share) => +share.toFixed(5))])],
    },
  });
}
