// One taxon's abundance in every sample: by class, by a second factor, over time or along a measurement.

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000"];
const PLOT = { left: 62, right: 14, height: 230, line: 16, letter: 6.6, look: { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, fill: "#222" } };
const MOST_TITLED = 2000; // samples that tell their id when pointed at

const colourOf = (group, groups) => (groups <= COLOURS.length ? COLOURS[group] : `hsl(${(320 * group) / groups} 65% 42%)`);
const plotWidth = (most) => Math.max(280, Math.min(most, innerWidth - 48));
const extremes = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function median(values) {
  const ordered = Float64Array.from(values).sort();
  return (ordered[(ordered.length - 1) >> 1] + ordered[ordered.length >> 1]) / 2;
}

// The samples' places, in lists that share a key, in the order of the keys.
function groupedBy(places, keyOf) {
  const groups = new Map();
  for (const place of places) {
    if (!groups.has(keyOf(place))) groups.set(keyOf(place), []);
    groups.get(keyOf(place)).push(place);
  }
  return [...groups].sort((a, b) => a[0] - b[0]).map((entry) => entry[1]);
}

// The samples of each class, at each level or visit if there are such.
function cellsOf({ ids, group, factor }) {
  const levelOf = (i) => (factor && factor.kind !== "trend" ? factor.level[i] : 0);
  return groupedBy(range(ids.length), (i) => group[i]).flatMap((own) => groupedBy(own, levelOf));
}

// With both `time` and `by`, each class at each level of `by` is a group of its own.
function crossed(samples) {
  const { by, group, groups } = samples;
  if (!by) return samples;
  const names = groups.flatMap((name) => by.levels.map((level) => `${name}, ${level}`));
  return { ...samples, groups: names, colours: undefined, group: group.map((own, i) => own * by.levels.length + by.level[i]) };
}

// Beside a second factor, a measurement is shown by its thirds.
const isAlongOutcome = ({ factor, column }) => !factor && !column && ["continuous", "survival"].includes(RUN.kind);

// The samples at these places, set against a column of the sheet in place of the design.
// Along numbers they keep their classes; otherwise the column's levels are their groups.
function against(samples, column, places) {
  const own = (values) => places.map((i) => values[i]);
  const shared = { column: column.name, ids: own(samples.ids) };
  if (isScale(column)) return { ...shared, groups: samples.groups, colours: samples.colours, group: own(samples.group), along: own(column.numbers) };
  return { ...shared, groups: column.levels, group: own(column.cells).map((cell) => column.levels.indexOf(cell)) };
}

function roundTicks(low, high, most) {
  const rough = (high - low) / most || 1;
  const step = [1, 2, 5, 10].map((size) => size * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  return range(Math.floor(high / step) - Math.ceil(low / step) + 1).map((i) => (Math.ceil(low / step) + i) * step);
}

// Each sample's place between 0 and 1, the ticks, and the half width of a cell if there are cells.
function horizontalAxis({ group, groups, value, factor, column, along }, most) {
  const title = factor?.name ?? column ?? RUN.outcome;
  if (along || factor?.kind === "trend" || isAlongOutcome({ factor, column })) {
    const values = factor ? factor.level.map((level) => factor.places[level]) : along ?? value;
    const [low, high] = extremes(values);
    const at = (own) => 0.04 + (0.92 * (own - low)) / (high - low || 1);
    const ticks = factor?.kind === "trend"
      ? [[at(low), factor.levels[0]], [at(high), factor.levels.at(-1)]]
      : roundTicks(low, high, most).map((tick) => [at(tick), significant(tick, 6)]);
    return { at: values.map(at), ticks, title, half: 0 };
  }
  const names = factor ? factor.levels : groups;
  const lanes = factor ? groups.length : 1;
  const lane = (factor?.kind === "visits" ? 0.4 : 0.8) / names.length / lanes;
  const centre = (slot) => (slot + 0.5) / names.length;
  const at = group.map((own, i) => (factor ? centre(factor.level[i]) + lane * (own - (lanes - 1) / 2) : centre(own)));
  const ticks = names.map((name, slot) => [centre(slot), name]);
  return { at, ticks, title, half: Math.min(0.4 * lane, 0.09) };
}

// Logarithmic, with the zeros on a line of their own below.
function verticalAxis(values, top) {
  const logs = values.filter(Boolean).map(Math.log10);
  const [least, most] = logs.length ? extremes(logs) : [-1, 0];
  const [low, high] = [least - 0.15, most + 0.15];
  const [floor, bottom] = [top + PLOT.height - 10, top + PLOT.height - (logs.length < values.length ? 36 : 4)];
  const y = (value) => (value ? bottom - ((bottom - top) * (Math.log10(value) - low)) / (high - low) : floor);
  const decades = range(Math.ceil(high) - Math.floor(low)).map((i) => Math.floor(low) + i);
  const ticks = decades.flatMap((decade) => (high - low > 2.5 ? [1] : [1, 2, 5]).map((step) => step * 10 ** decade))
    .filter((tick) => Math.log10(tick) >= low && Math.log10(tick) <= high);
  return { y, ticks: logs.length < values.length ? [0, ...ticks] : ticks };
}

// The keys in lines that fit the width, and the height that they take.
function legendOf(names, colours, width) {
  let [x, y] = [PLOT.left, 32];
  const keys = names.map((name, i) => {
    const size = 30 + PLOT.letter * name.length;
    if (x > PLOT.left && x + size > width) [x, y] = [PLOT.left, y + PLOT.line];
    x += size;
    return [svg("circle", { cx: x - size + 4, cy: y - 4, r: 4, fill: colours[i] }), svg("text", { x: x - size + 12, y }, name)];
  });
  return { keys, height: names.length ? y + 10 : 28 };
}

// `values` are percentages or, with loads, amounts.
function abundancePlot(title, samples, values, width) {
  const { factor, groups, ids } = samples;
  const inner = width - PLOT.left - PLOT.right;
  const across = horizontalAxis(samples, Math.floor(inner / 80));
  const classes = samples.event ? ["censored", "event"] : isAlongOutcome(samples) ? [""] : groups;
  const classOf = (i) => (samples.event ? +samples.event[i] : isAlongOutcome(samples) ? 0 : samples.group[i]);
  const colours = (classes === groups && samples.colours) || classes.map((_, c) => colourOf(c, classes.length));
  const legend = legendOf(factor || samples.event || samples.along ? classes.map((name) => shorten(name, 30)) : [], colours, width);
  const { y, ticks } = verticalAxis(values, legend.height);
  const isOverTime = factor && factor.kind !== "by";
  const jitter = (i) => (isOverTime ? 0 : across.half * 1.6 * (((i * 0.618034) % 1) - 0.5));
  const x = (place) => +(PLOT.left + inner * place).toFixed(1);
  const point = (i) => [x(across.at[i] + jitter(i)), +y(values[i]).toFixed(1)];
  const line = (points, stroke, look) => svg("path", { d: `M${points.join("L")}`, fill: "none", stroke, ...look });
  const middle = (cell) => y(median(cell.map((i) => values[i])));

  const everyone = range(ids.length);
  const course = (own, look) =>
    line(groupedBy(own, (i) => across.at[i]).map((visit) => [x(across.at[visit[0]]), middle(visit)]), colours[classOf(own[0])], look);
  const series = !isOverTime ? [] : groupedBy(everyone, (i) => samples.series[i]).map((own) => course(own, { opacity: 0.22, class: "series" }));
  const dots = everyone.map((i) => svg("circle",
    { cx: point(i)[0], cy: point(i)[1], r: ids.length > 400 ? 2 : 3, fill: colours[classOf(i)], opacity: 0.55, class: "sample" },
    ids.length <= MOST_TITLED && svg("title", {}, `${shorten(ids[i], 80)}: ${significant(values[i])}${RUN.loadName ? "" : "%"}`)));
  const cells = across.half ? cellsOf(samples) : [];
  const medians = factor?.kind === "visits"
    ? groupedBy(everyone, classOf).map((own) => course(own, { "stroke-width": 3, class: "median" }))
    : cells.map((cell) => line([-1, 1].map((side) => [x(across.at[cell[0]] + side * across.half), middle(cell)]), "#222", { "stroke-width": 2, class: "median" }));

  const bottom = legend.height + PLOT.height;
  const room = Math.floor(inner / across.ticks.length / PLOT.letter);
  const slanted = across.ticks.some(([, text]) => text.length > room) && room < 12;
  const height = bottom + (slanted ? 96 : 42);
  const tickText = ([place, text]) => (slanted
    ? svg("text", { transform: `translate(${x(place) + 4} ${bottom + 12}) rotate(-45)`, "text-anchor": "end" }, shorten(text, 14))
    : svg("text", { x: x(place), y: bottom + 16, "text-anchor": place > 0.95 ? "end" : "middle" }, shorten(text, Math.max(room, 10))));
  const unit = RUN.loadName ? `amount (${shorten(RUN.loadName, 22)})` : "% of the sample";
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Abundance of ${title} in each sample`, ...PLOT.look },
    svg("text", { x: PLOT.left, y: 13 }, shorten(`${title}${RUN.simulated ? ", SIMULATED" : ""}`, Math.floor(inner / PLOT.letter))),
    legend.keys,
    ticks.map((tick) => [
      line([[PLOT.left, y(tick)], [x(1), y(tick)]], "#E2E2E2"),
      svg("text", { x: PLOT.left - 5, y: y(tick) + 4, "text-anchor": "end" }, significant(tick, 1)),
    ]),
    line([[PLOT.left, legend.height], [PLOT.left, bottom], [x(1), bottom]], "#777"),
    svg("g", {}, series), svg("g", {}, dots), medians,
    across.ticks.map(tickText),
    svg("text", { x: x(0.5), y: height - 6, "text-anchor": "middle" }, shorten(across.title, 40)),
    svg("text", { transform: `translate(11 ${bottom - PLOT.height / 2}) rotate(-90)`, "text-anchor": "middle" }, `${unit} (log scale)`));
}
