// Making elements, and following the page's theme.

function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    const isAttribute = name.includes("-") || name === "role";
    if (isAttribute) made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children);
  return made;
}

function uniqueId() {
  return `pw${Math.random().toString(36).slice(2)}`;
}

// The notebook's still picture of a widget stays hidden for as long as this style is on the page.
function hideStill(model) {
  const textContent = `[data-still-of="${model.get("widget_id")}"] {display: none}`;
  return element("style", { textContent });
}

function isDarkPage(host) {
  const chosen = document.documentElement.dataset.popwidgetsTheme; // by the app's own switch
  if (chosen) return chosen === "dark";
  const jupyter = document.body.dataset.jpThemeLight;
  if (jupyter) return jupyter === "false";
  // In other editors, pale text means a dark page.
  const [red, green, blue] = getComputedStyle(host).color.match(/[\d.]+/g) ?? [0, 0, 0];
  return 0.3 * red + 0.6 * green + 0.1 * blue > 140;
}

// Call `changed(isDark)` now and whenever the theme changes. Returns the way to stop.
function followTheme(host, changed) {
  const tell = () => changed(isDarkPage(host));
  const watcher = new MutationObserver(tell);
  watcher.observe(document.body, { attributeFilter: ["data-jp-theme-light", "class"] });
  watcher.observe(document.documentElement, { attributeFilter: ["data-popwidgets-theme"] });
  tell();
  return () => watcher.disconnect();
}

// JupyterLab takes letters and arrows as commands on cells. Inside a panel they are the panel's,
// while Ctrl-S, Shift-Enter and Escape still reach the notebook.
function keepKeys(root) {
  root.addEventListener("keydown", (event) => {
    const runsCell = event.key === "Enter" && event.shiftKey;
    const isCommand = event.ctrlKey || event.metaKey || runsCell || event.key === "Escape";
    if (!isCommand) event.stopPropagation();
  });
}
