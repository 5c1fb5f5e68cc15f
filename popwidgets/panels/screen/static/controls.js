// The controls, drawn from the description that form.py gives.
//
// Each kind makes its `input` and says how to `show` a value in it. `enter(value)` tells the panel
// of a change, and `slide(value)` of one that is about to be followed by more.

const KINDS = {
  choice(field, { enter }) {
    const options = field.options.map(([value, text]) => element("option", { value, text }));
    const input = element("select", { onchange: () => enter(Number(input.value)) }, ...options);
    return { input, show: (index) => (input.value = index) };
  },

  several(field, { enter }) {
    const box = { type: "checkbox", disabled: field.disabled };
    const boxes = field.options.map(([value]) => element("input", { ...box, value }));
    const rows = boxes.map((box, i) => element("label", {}, box, field.options[i][1]));
    const input = element("div", { className: "pw-several", role: "group" }, ...rows);
    if (!rows.length) input.textContent = "no columns to spare";
    const picked = () => boxes.filter((box) => box.checked).map((box) => Number(box.value));
    input.addEventListener("change", () => enter(picked()));
    const show = (indices) => boxes.forEach((box) => (box.checked = indices.includes(+box.value)));
    return { input, show };
  },

  slider(field, { slide }) {
    const { min, max, step } = field;
    const input = element("input", { type: "range", min, max, step });
    const readout = element("span", { className: "pw-readout", "aria-hidden": "true" });
    const read = (value) => (readout.textContent = Number(value).toLocaleString("en"));
    input.addEventListener("input", () => {
      read(input.value);
      slide(Number(input.value));
    });
    const show = (value) => {
      input.value = value;
      read(value);
    };
    return { input, beside: readout, show };
  },

  number(field, { enter }) {
    const input = element("input", { type: "number", min: field.min, max: field.max });
    input.addEventListener("change", () => enter(Math.round(Number(input.value))));
    return { input, show: (value) => (input.value = value) };
  },

  text(field, { enter }) {
    return typed(element("input", { type: "text" }), field, enter);
  },

  paste(field, { enter }) {
    return typed(element("textarea", { rows: 4 }), field, enter);
  },

  switch(field, { enter }) {
    const input = element("input", { type: "checkbox", onchange: () => enter(input.checked) });
    return { input, show: (value) => (input.checked = value) };
  },

  upload(field, { upload }) {
    const input = element("button", { type: "button", textContent: field.label, onclick: upload });
    return { input, show() {} };
  },
};

// Typed text counts once it is entered, and is not overwritten before then.
function typed(input, field, enter) {
  let isTyping = false;
  Object.assign(input, { placeholder: field.placeholder, spellcheck: false });
  input.addEventListener("input", () => (isTyping = true));
  input.addEventListener("blur", () => (isTyping = false));
  input.addEventListener("change", () => {
    isTyping = false;
    enter(input.value);
  });
  const show = (value) => {
    if (!isTyping && input.value !== value) input.value = value;
  };
  return { input, show };
}

function makeControl(field, panel) {
  const { name, kind } = field;
  const control = KINDS[kind](field, {
    enter: (value) => panel.send({ do: "set", name, value }),
    slide: (value) => panel.sendInTurn({ do: "set", name, value }),
    upload: () => panel.chooseUpload(name),
  });
  const id = uniqueId();
  const label = element("label", { id: `${id}-label`, htmlFor: id, textContent: field.label });
  const help = element("small", { id: `${id}-help`, textContent: field.help });
  Object.assign(control.input, { id, disabled: field.disabled });
  control.input.setAttribute("aria-describedby", help.id);
  if (kind === "several") control.input.setAttribute("aria-labelledby", label.id);

  const entry = element("div", { className: "pw-entry" }, control.input, control.beside ?? "");
  const row = element("div", { className: `pw-field pw-${kind}-field`, "data-control": name });
  row.append(...(kind === "upload" ? [] : [label]), entry, help);
  row.hidden = field.hidden;
  return { ...control, row, described: JSON.stringify(field) };
}

class Form {
  constructor(panel) {
    this.panel = panel;
    this.node = element("div", { className: "pw-form", role: "group", "aria-label": "Settings" });
    this.groups = new Map();
    this.controls = new Map();
  }

  // Only a control whose description has changed is made again, so the others keep their focus.
  describe(groups) {
    for (const { title, fields } of groups) {
      const group = this.groups.get(title) ?? this.addGroup(title);
      group.hidden = fields.every((field) => field.hidden);
      for (const field of fields) {
        const old = this.controls.get(field.name);
        if (old?.described === JSON.stringify(field)) continue;
        const control = makeControl(field, this.panel);
        const hadFocus = old?.row.contains(document.activeElement);
        if (old) old.row.replaceWith(control.row);
        else group.append(control.row);
        this.controls.set(field.name, control);
        if (hadFocus) this.focus(control);
      }
    }
  }

  addGroup(title) {
    const count = element("span", { className: "pw-count" });
    const group = title
      ? element("details", {}, element("summary", {}, title, count))
      : element("div");
    this.groups.set(title, group);
    this.node.append(group);
    return group;
  }

  // A closed fold says how many of its controls have been `changed`.
  show(values, changed) {
    for (const [name, control] of this.controls) {
      if (name in values) control.show(values[name]);
      control.row.classList.toggle("pw-changed", changed.includes(name));
    }
    for (const group of this.groups.values()) {
      const number = group.querySelectorAll(".pw-changed").length;
      const count = group.querySelector(".pw-count");
      const text = number ? `${number} set` : "";
      if (count && count.textContent !== text) count.textContent = text;
    }
  }

  markAtFault(names) {
    const isNew = names.join() !== this.atFault;
    this.atFault = names.join();
    for (const [name, control] of this.controls) {
      control.row.classList.toggle("pw-at-fault", names.includes(name));
    }
    if (isNew) names.toReversed().forEach((name) => this.reveal(name));
  }

  // Open a control's fold and scroll the column to it. The page itself stays where it is.
  reveal(name) {
    const control = this.controls.get(name);
    control.row.hidden = false;
    const fold = control.row.closest("details");
    if (fold) Object.assign(fold, { open: true, hidden: false });
    const [row, column] = [control.row, this.node].map((node) => node.getBoundingClientRect());
    if (row.top < column.top || row.bottom > Math.min(column.bottom, innerHeight - 40)) {
      this.node.scrollTop += row.top - column.top - 80;
    }
    return control;
  }

  focus(control) {
    control.row.querySelector("input, select, textarea, button")?.focus();
  }
}
