// Searching: by parts of words, or in quotes by a whole name or a whole stretch of a lineage.

const searchable = (text) => text.toLowerCase().replace(/[_‐–—−-]/g, " ");

// What a search looks through. Each text, and each rank of a lineage, stands between semicolons.
const wordsOf = (...texts) => searchable(`;${texts.join(";")};`);

// Commas part alternatives, each of which must hold all its words. If nothing does, any word will
// do, so that a pasted list finds its members. A shortened id is found by its two ends.
function matching(items, search, textOf = (item) => item.words) {
  const parts = searchable(search).match(/\s*"[^"]+"|[^,\n]+/g) ?? [];
  const alternatives = parts.map((part) => {
    const [, whole] = part.trim().match(/^"(.+)"$/) ?? [];
    return whole ? [`;${whole};`] : part.split(/[\s()…]+/).filter(Boolean);
  }).filter((words) => words.length);
  if (!alternatives.length) return items;
  const found = items.filter((item) => alternatives.some((words) => words.every((word) => textOf(item).includes(word))));
  if (found.length) return found;
  const listed = search.split(/[\s(),]+/).filter((word) => word.length > 2).map(searchable);
  const each = listed.map((word) => items.filter((item) => textOf(item).includes(word)));
  const members = new Set(each.every((own) => own.length) ? each.flat() : []);
  return items.filter((item) => members.has(item));
}

// The search for all that lies below a rank of a lineage: its name, or the whole way down to it if
// the name is also used elsewhere, as "uncultured" is.
function searchBelow(ranks, taxa) {
  const [name, path] = [ranks.at(-1), ranks.join(";")].map((text) => `"${text}"`);
  return matching(taxa, name).length === matching(taxa, path).length ? name : path;
}

// The taxa of a higher rank into which any of `members` were summed.
function holding(taxa, members) {
  const above = new Set(members.flatMap(({ lineage }) => lineage.split(";").map((_, i, ranks) => ranks.slice(0, i + 1).join(";"))));
  return taxa.filter(({ id }) => above.has(id));
}

// The features that were dropped before any test.
const loadDropped = remembered(async () => {
  const table = await loadTable("prepared/dropped");
  return range(table.length).filter((row) => table.text(row, "kind") === "otu").map((row) => {
    const [id, name, lineage, reason] = ["id", "taxon", "lineage", "reason"].map((column) => table.text(row, column));
    return { id, name, lineage, reason, words: wordsOf(name, id, lineage) };
  });
});
