// All that the reader has chosen is in the address, so Back, reload and a copied link keep it.

const STATE_KEYS = ["model", "search", "rank", "compare", "show", "sort", "taxon", "taxonRank", "against", "distance", "colour", "level", "bars", "variable", "linked", "section"];
const modelNamed = (name) => RUN.models.find((model) => model.name === name) ?? RUN.models.at(-1);

function readState() {
  const hash = location.hash.slice(1);
  const given = new URLSearchParams(hash.includes("=") ? hash : { section: hash });
  const state = Object.fromEntries(STATE_KEYS.map((key) => [key, given.get(key) ?? ""]));
  return { ...state, model: modelNamed(state.model).name };
}

function addressWith(changes) {
  const state = { ...readState(), section: "", ...changes };
  return `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`;
}

// A step of the history, unless it `replaces` the present one, as each typed letter does.
function go(changes, replaces = false) {
  if (replaces) location.replace(addressWith(changes));
  else location.hash = addressWith(changes);
}

// A link that changes some choices and keeps the others, also when it is opened in a new tab.
function follow(link, changes) {
  link.readdress = () => link.setAttribute("href", addressWith(changes));
  link.readdress();
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (link.hash === location.hash) reveal(changes.section);
    else go(changes);
  });
  return link;
}

const link = (changes, ...children) => follow(html("a", {}, ...children), changes);

function reveal(section) {
  const target = document.getElementById(section);
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.tabIndex = -1;
  target.focus({ preventScroll: true });
  target.scrollIntoView();
}
