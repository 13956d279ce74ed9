// A model's associations.tsv, or one rank of its ranks.tsv, by comparison and by taxon.

const blockKey = (term, contrast, at, by) => [term, contrast, at, ...(by ? [by] : [])].join("|");
const blockKeyOf = (table, row) => blockKey(...["term", "contrast", "at", "by"].map((name) => table.text(row, name)));

// One taxon's result in one comparison.
class Result {
  constructor(table, row, block) {
    Object.assign(this, { table, row, block, taxon: table.taxon(row), found: table.text(row, "found") === "true" });
    for (const name of ["effect", "p", "q"]) this[name] = table.number(row, name);
  }

  number(name) { return this.table.number(this.row, name); }

  // The same order as in the figures: found, then the smallest p, then the largest effect.
  static surestFirst(a, b) {
    const p = (result) => (Number.isNaN(result.p) ? 2 : result.p);
    return b.found - a.found || p(a) - p(b) || (Math.abs(b.effect) || 0) - (Math.abs(a.effect) || 0);
  }
}

// A block that `joins` others has tests but no effects.
const loadAssociations = remembered(async (model, rank) => {
  const table = await loadTable(`models/${model}/${rank ? "ranks" : "associations"}`);
  const listed = modelNamed(model).blocks;
  const blocks = new Map(listed.map(([term, contrast, at, name, up, down, by, arm]) => {
    const key = blockKey(term, contrast, at, by);
    const joins = contrast === "any" || at === "any";
    return [key, { key, term, contrast, at, by, name, up, down, arm, leads: term === listed[0][0], joins }];
  }));
  const byTaxon = new Map();
  for (let row = 0; row < table.length; row++) {
    const block = blocks.get(blockKeyOf(table, row));
    if (!block || (rank && table.text(row, "rank") !== rank)) continue;
    const result = new Result(table, row, block);
    if (!Number.isNaN(result.effect)) block.joins = false;
    if (!byTaxon.has(result.taxon)) byTaxon.set(result.taxon, []);
    byTaxon.get(result.taxon).push(result);
  }
  return { table, blocks, byTaxon };
});

// `compare` names a block or a term. Empty, it stands for the term that gives the verdict.
const isIn = ({ block }, compare) => (compare ? [block.key, block.term].includes(compare) : block.leads);
const isFound = (results, compare) => results.some((result) => result.found && isIn(result, compare));

// A taxon's effects in a block or a term, the surest first. A block that joins others stands for those.
function resultsIn(results, compare) {
  const joint = results.find(({ block }) => block.joins && block.key === compare)?.block;
  const isJoined = ({ block }) => block.term === joint.term && [block.contrast, "any"].includes(joint.contrast);
  return results.filter((result) => !result.block.joins && (joint ? isJoined(result) : isIn(result, compare))).sort(Result.surestFirst);
}

const wayOf = (result) => (!result.found || Number.isNaN(result.effect) ? "" : result.effect > 0 ? "up" : "down");

// A difference between changes is neither up nor down: the changes beside it tell which class moved.
const lookOf = (result) => (wayOf(result) && RUN.overTime && RUN.kind === "classes" && result.block?.term === "interaction" ? "apart" : wayOf(result));

function verdictOf(result, otherwise = "not found") {
  const { block } = result;
  if (lookOf(result) === "apart") return html("span", {}, `${block.name}: `, html("b", {}, "found"));
  if (wayOf(result)) return html("b", { class: wayOf(result) }, block[wayOf(result)]);
  const word = result.found ? "found" : Number.isNaN(result.p) ? "not tested" : otherwise;
  return html("span", { class: result.found ? undefined : "quiet" }, `${block.name}: ${word}`);
}

function effectCell(result) {
  if (Number.isNaN(result.effect)) return "–";
  const [low, high] = ["ci_low", "ci_high"].map((name) => effectText(result.number(name)));
  return [effectText(result.effect), " ", html("small", {}, `(${low} to ${high})`)];
}

// An interval as a bar, on one scale for all `results`. An open one runs to the edge.
function barColumn(results) {
  const [width, height] = [150, 14];
  let reach = 0;
  for (const result of results) reach = Math.max(reach, 1.35 * Math.abs(result.effect) || 0);
  const x = (value) => width / 2 + (width / 2) * Math.max(-1, Math.min(1, value / (reach || 1)));
  const cell = (result) => {
    const [low, high] = ["ci_low", "ci_high"].map((name) => x(result.number(name)));
    return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, class: `bar ${lookOf(result)}`, "aria-hidden": true },
      svg("path", { d: `M${x(0)} 0v${height}`, class: "zero" }),
      !Number.isNaN(low + high) && svg("path", { d: `M${low} ${height / 2}H${high}` }),
      !Number.isNaN(result.effect) && svg("circle", { cx: x(result.effect), cy: height / 2, r: 3.5 }));
  };
  return { heading: "", look: "roomy", cell };
}

const EFFECT_COLUMN = {
  name: "effect", heading: RUN.loadName ? "Effect on amount" : "Effect", look: "n effect", cell: effectCell, key: (result) => result.effect,
};
const Q_COLUMN = { name: "q", heading: "q", look: "n q", cell: (result) => significant(result.q), key: (result) => result.q };

// How many of the other tests reach the row's conclusion. There is no column where none was run.
function agreementColumns(results) {
  const cell = (result) => (result.number("n_opinions") ? `${result.number("n_agree")} of ${result.number("n_opinions")}` : "–");
  const key = (result) => result.number("n_agree") / result.number("n_opinions");
  return results.some((result) => result.number("n_opinions")) ? [{ name: "agree", heading: "Others agree", look: "n roomy", cell, key }] : [];
}

// With pooled studies, how many have an estimate, and how far those disagree.
function poolingColumns(results) {
  const column = (name, heading, format) => ({ name, heading, look: "n roomy", cell: (result) => format(result.number(name)), key: (result) => result.number(name) });
  const isPooled = results.some((result) => result.number("n_studies"));
  return isPooled ? [column("n_studies", "Studies", significant), column("i2", "I²", percent)] : [];
}

const MOST_ARMS = 6;

function foldText(effect) {
  if (RUN.kind !== "classes" && !RUN.overTime) return effectText(effect); // a slope
  const factor = 2 ** Math.abs(effect);
  return Number.isNaN(effect) ? "–" : `${factor < 10 ? factor.toFixed(1) : count(Math.round(factor))}-fold ${effect < 0 ? "down" : "up"}`;
}

// Side by side, what an interaction compares: each class's change at a result's time, or its
// contrast within each level of `by`. `resultsOf` gives all of a taxon's results.
function armColumns(results, resultsOf) {
  const shared = RUN.overTime ? "at" : "contrast";
  const armsOf = (result) => (["outcome", "by"].includes(result.block.term) ? []
    : resultsOf(result.taxon).filter(({ block }) => block.arm && block[shared] === result.block[shared] && block.by === result.block.by));
  const names = new Set(results.slice(0, PAGE).flatMap(armsOf).map(({ block }) => block.arm));
  return names.size < 2 || names.size > MOST_ARMS ? [] : [...names].map((name) => {
    const own = (result) => armsOf(result).find(({ block }) => block.arm === name);
    const text = (arm) => html(arm.found ? "b" : "span", { class: wayOf(arm) || "quiet", title: `${arm.block.name}; q = ${significant(arm.q)}` }, foldText(arm.effect));
    return { name: `arm:${name}`, heading: name, look: "n arm roomy", own, cell: (result) => (own(result) ? text(own(result)) : "–"), key: (result) => own(result)?.effect ?? NaN };
  });
}
