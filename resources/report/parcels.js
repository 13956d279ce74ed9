// Unpack what _report/parcels.py and _report/explorer.py packed, each parcel once.

const PARCELS = new Map(all("[data-parcel]").map((element) => [element.dataset.parcel, element]));

function remembered(make) {
  const made = new Map();
  return (...keys) => {
    const key = JSON.stringify(keys);
    if (!made.has(key)) made.set(key, make(...keys));
    return made.get(key);
  };
}

function unpack(name) {
  const text = atob(PARCELS.get(name).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// The rank is empty for those of the analysed rank. Tables name a taxon by its place in this list.
const loadTaxa = remembered(async () =>
  (await unpack("taxa").json()).map(([rank, id, name, lineage], place) => ({
    rank, id, name, lineage, place, words: wordsOf(name, id, lineage),
  })));

class Table {
  constructor({ names, cells, numeric }, taxa) {
    Object.assign(this, { names, taxa, numeric: new Set(numeric), length: cells[0].length });
    this.columns = new Map(names.map((name, column) => [name, cells[column]]));
  }

  holdsTaxa(name) { return typeof this.columns.get(name)?.[0] === "number"; }
  taxon(row, name = "otu") { return this.taxa[this.columns.get(name)[row]]; }
  number(row, name) { return toNumber(this.columns.get(name)?.[row]); }
  text(row, name) { return this.holdsTaxa(name) ? this.taxon(row, name).id : this.columns.get(name)?.[row] ?? ""; }
  cells(row) { return this.names.map((name) => this.text(row, name)); }
  rowsOf(taxon) { return range(this.length).filter((row) => this.columns.get("otu")?.[row] === taxon.place); }
}

// By its path in the results, without the suffix. A table without rows has no parcel.
const loadTable = remembered(async (path) => {
  const content = PARCELS.has(path) ? await unpack(path).json() : { names: [], cells: [[]], numeric: [] };
  return new Table(content, await loadTaxa());
});

const loadSamples = remembered((model) => unpack(`samples/${model}`).json());
const loadComposition = remembered(() => unpack("composition").json());
const loadLists = remembered((model) => unpack(`lists/${model}`).json());
const loadFigure = remembered(async (path) => new Blob([await unpack(path).arrayBuffer()], { type: "image/svg+xml" }));
const loadCodes = remembered((number) => unpack(`abundance/${number}`).arrayBuffer());

// Its share of each of these samples, or null if the page had no room for it.
async function loadShares(taxon, samples) {
  const stored = RUN.abundances;
  if (taxon.place >= stored.taxa) return null;
  const codes = new (stored.bytes === 2 ? Uint16Array : Uint8Array)(await loadCodes(Math.floor(taxon.place / stored.size)));
  const start = (taxon.place % stored.size) * stored.samples;
  return samples.rows.map((row) => codes[start + row] && 10 ** ((1 - codes[start + row]) / stored.steps));
}
