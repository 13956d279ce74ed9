"use strict";

const collator = new Intl.Collator("en", { numeric: true });

// A cell sorts by its data-value, as a number, or else by its text. Empty numbers always go last.
function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const body = table.tBodies[0];
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: "value" in cell.dataset ? parseFloat(cell.dataset.value) : cell.textContent };
  });
  keyed.sort(({ key: a }, { key: b }) => {
    if (typeof a === "string") return sign * collator.compare(a, b);
    return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * (a - b);
  });
  body.append(...keyed.map(({ row }) => row));
}

// Keeps the rows that hold every word typed.
function addSearch(table) {
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search" });
  const count = document.createElement("output");
  box.setAttribute("aria-label", "Search this table");
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    const rows = Array.from(table.tBodies[0].rows);
    for (const row of rows) {
      const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    count.value = words.length ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  });
  table.parentElement.before(box, count);
}

// Each section shows one model at a time. Without a script, all of them stand below each other.
function addModelChoice(choice) {
  const rows = Array.from(document.querySelectorAll(".overview tbody tr"));
  const show = (chosen) => {
    choice.selectedIndex = chosen;
    for (const part of document.querySelectorAll("[data-model]")) part.hidden = +part.dataset.model !== chosen;
    rows.forEach((row, model) => row.classList.toggle("chosen", model === chosen));
  };
  choice.addEventListener("change", () => show(choice.selectedIndex));
  rows.forEach((row, model) => row.addEventListener("click", () => show(model)));
  choice.parentElement.hidden = false;
  show(choice.selectedIndex);
}

for (const table of document.querySelectorAll("table")) {
  const length = table.tBodies[0].rows.length;
  if (length > 10) addSearch(table);
  for (const heading of length > 1 ? table.tHead.rows[0].cells : []) {
    const button = document.createElement("button"); // so that the keyboard can sort too
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}
document.querySelectorAll("nav select").forEach(addModelChoice);
for (const image of document.images) image.addEventListener("click", () => image.classList.toggle("enlarged"));
