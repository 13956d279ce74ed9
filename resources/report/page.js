// Show what the address asks for, and wire up what the templates wrote.

const modelChoice = document.querySelector("#model");
let latest = 0; // the number of the newest drawing; an older one that is still unpacking gives up

async function drawFigure(figure) {
  const [image, path] = [figure.querySelector("img"), figure.dataset.figure];
  const blob = await loadFigure(path);
  if (image.src) return;
  image.src = URL.createObjectURL(blob);
  image.addEventListener("click", () => image.parentElement.classList.toggle("enlarged"));
  const name = `${path.replace("models/", "").replace("figures/", "")}.svg`;
  figure.querySelector("figcaption").append(html("p", { class: "actions" }, button("Download SVG", () => download(name, blob))));
  await image.decode(); // so that a link below lands well
}

// Those that are folded away, or of another model, wait until they are shown.
const drawFigures = () => Promise.all(all("[data-figure]").filter((figure) => !figure.closest("[hidden], details:not([open])")).map(drawFigure));

// Draw a part only when one of the choices that it shows has changed, or it would lose the focus.
function following(keys, drawPart) {
  let drawnFor = "";
  return async (state, isCurrent) => {
    const wanted = JSON.stringify(["model", ...keys].map((key) => state[key]));
    if (wanted === drawnFor) return;
    drawnFor = "";
    await drawPart(state, isCurrent);
    if (isCurrent()) drawnFor = wanted;
  };
}

const PARTS = [
  following(["search", "rank", "compare", "show", "sort"], drawExplorer),
  following(["distance", "colour"], drawOrdination),
  following(["level", "bars"], drawComposition),
  following(["variable", "linked"], drawLinks),
  drawTaxon,
];

async function draw() {
  const [state, own] = [readState(), ++latest];
  const isCurrent = () => own === latest;
  document.body.ariaBusy = "true";
  if (modelChoice) modelChoice.value = state.model;
  for (const part of all("[data-model]")) part.hidden = part.dataset.model !== state.model;
  for (const choice of all("[data-choose]")) choice.closest("tr").classList.toggle("marked", choice.dataset.choose === state.model);
  for (const anchor of all("a")) anchor.readdress?.();
  await Promise.all([...PARTS.map((drawPart) => drawPart(state, isCurrent)), drawFigures()]);
  if (!isCurrent()) return;
  if (!history.state) reveal(state.section); // on the way back, the browser knows where the reader was
  history.replaceState("seen", "");
  document.body.ariaBusy = "false";
}

function tableAsItStands(table) {
  return Array.from(table.rows, (row) => Array.from(row.cells, (cell) => cell.dataset.value ?? cell.textContent.trim()));
}

async function copyMethods() {
  const methods = document.querySelector(".methods");
  const text = all("p, h3, li", methods).map((part) => part.textContent.replace(/\s+/g, " ").trim()).filter(Boolean).join("\n\n");
  const said = document.querySelector("#copied");
  try {
    await navigator.clipboard.writeText(text);
    said.value = "Copied.";
  } catch {
    getSelection().selectAllChildren(methods);
    said.value = "This browser does not let the page copy. The text is selected for you.";
  }
}

for (const anchor of all("a[href^='#']")) {
  const hash = anchor.hash.slice(1);
  follow(anchor, hash.includes("=") ? Object.fromEntries(new URLSearchParams(hash)) : { section: hash });
}
for (const fold of all("[data-table]")) {
  if (fold.open) drawFile(fold);
  else fold.addEventListener("toggle", () => drawFile(fold), { once: true });
}
for (const fold of all("details").filter((own) => own.querySelector("figure"))) {
  fold.addEventListener("toggle", async () => {
    fold.ariaBusy = "true";
    await drawFigures();
    fold.ariaBusy = "false";
  });
}
for (const table of all("table[data-download]")) {
  const file = table.dataset.download;
  const rows = async () => (file ? fileRows(await loadTable(file)) : tableAsItStands(table));
  table.parentElement.after(html("p", { class: "actions" }, tsvButton(file.replace("models/", "") || named(table.closest("[data-model]")?.dataset.model, table.className), rows)));
}
for (const form of all("form")) {
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => go({ [target.name]: target.value }, target.type === "search"));
}
if (modelChoice) {
  modelChoice.addEventListener("change", () => go({ model: modelChoice.value }));
  modelChoice.parentElement.hidden = false;
}
fill(document.querySelector("#copy"), { click: copyMethods }, []).hidden = false;

// Paper has no folds to open and no "Show more": it gets every warning and every find.
addEventListener("beforeprint", () => {
  for (const fold of all("details.warnings")) fold.open = true;
  for (const place of all(".drawn")) place.beforePrint();
});
addEventListener("hashchange", draw);
addEventListener("pageshow", ({ persisted }) => persisted && draw());
draw();
