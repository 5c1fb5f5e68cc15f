// The choice of method: large cards at first, and a row of buttons once one is chosen.

const NEXT_STEPS =
  "Choose one, and then drop in your file. Your columns can have any names. Each has " +
  "examples to try, and opens saved work.";

function sampleSheet(rows) {
  const cells = (row, tag) => row.split("|").map((text) => element(tag, { textContent: text }));
  const lines = rows.map((row, i) => element("tr", {}, ...cells(row, i ? "td" : "th")));
  return element("table", { "aria-hidden": "true" }, ...lines);
}

function methodButton(model, name, card) {
  const choose = () => {
    model.set("method", name);
    model.save_changes();
  };
  return element(
    "button",
    { type: "button", className: "pw-card", "data-method": name, onclick: choose },
    element("b", { textContent: card.short }),
    element("span", { textContent: card.you_have }),
    sampleSheet(card.sheet),
    element("span", { className: "pw-gives", textContent: card.you_get }),
  );
}

// The app follows the system's theme, until the user picks one.
function themeSwitch() {
  const { dataset } = document.documentElement;
  const asked = /dark/i.test(new URLSearchParams(location.search).get("theme") ?? "");
  const usual = asked || matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const button = element("button", { type: "button", className: "pw-theme" });
  const use = (theme) => {
    dataset.popwidgetsTheme = theme;
    button.textContent = theme === "dark" ? "Light theme" : "Dark theme";
  };
  button.onclick = () => {
    use(dataset.popwidgetsTheme === "dark" ? "light" : "dark");
    localStorage.setItem("popwidgets theme", dataset.popwidgetsTheme);
  };
  use(localStorage.getItem("popwidgets theme") ?? usual);
  return button;
}

function render({ model, el }) {
  const cards = Object.entries(model.get("cards")).map((card) => methodButton(model, ...card));
  const root = element(
    "nav",
    { className: "popwidgets pw-chooser", "aria-label": "Method" },
    hideStill(model),
    element("h2", { textContent: "What do your data look like?" }),
    element("div", { className: "pw-cards" }, ...cards),
    element("p", { textContent: NEXT_STEPS }),
  );
  if (model.get("is_app")) {
    const motto = element("span", { textContent: "How many are there, and how sure can we be?" });
    root.prepend(element("h1", {}, "popwidgets ", motto), themeSwitch());
    // A file that misses the panel would otherwise take the page's place.
    for (const name of ["dragover", "drop"]) addEventListener(name, (e) => e.preventDefault());
  }
  const show = () => {
    const chosen = model.get("method");
    root.classList.toggle("pw-chosen", !!chosen);
    cards.forEach((card) => card.setAttribute("aria-pressed", card.dataset.method === chosen));
  };
  model.on("change:method", show);
  show();
  keepKeys(root);
  el.append(root);
  // Run All scrolls before there is any output, and so would leave this out of sight.
  if (!model.get("method")) setTimeout(() => root.scrollIntoView({ block: "nearest" }), 200);
  return followTheme(el, (isDark) => root.classList.toggle("pw-dark", isDark));
}

export default { render };
