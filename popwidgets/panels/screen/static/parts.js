// A region of the page: pieces of HTML and rows of charts, kept from one update to the next.

class Region {
  constructor(panel, properties) {
    this.panel = panel;
    this.node = element("div", properties);
    this.slots = [];
  }

  figures() {
    return this.slots.flatMap((slot) => slot.figures ?? []);
  }

  place(parts) {
    parts.forEach((part, i) => {
      const isRow = "figures" in part;
      if (this.slots[i] && "figures" in this.slots[i] !== isRow) this.dropFrom(i);
      this.slots[i] ??= this.addSlot(isRow);
      if (isRow) this.placeFigures(this.slots[i], part.figures);
      else this.placeHtml(this.slots[i], part.html);
    });
    this.dropFrom(parts.length);
  }

  addSlot(isRow) {
    const node = element("div", { className: isRow ? "pw-figures" : "pw-text" });
    this.node.append(node);
    return isRow ? { node, figures: [] } : { node };
  }

  dropFrom(index) {
    for (const slot of this.slots.splice(index)) {
      slot.figures?.forEach((figure) => figure.remove());
      slot.node.remove();
    }
  }

  placeFigures(slot, figures) {
    slot.figures.splice(figures.length).forEach((figure) => figure.remove());
    figures.forEach((figure, i) => {
      if (!slot.figures[i]) {
        slot.figures[i] = new Figure(this.panel);
        slot.node.append(slot.figures[i].node);
      }
      slot.figures[i].place(figure);
    });
  }

  // Someone at the keyboard keeps their place: the same button if it is still there, or the next.
  placeHtml(slot, html) {
    if (slot.html === html) return;
    const focused = slot.node.contains(document.activeElement) && document.activeElement;
    slot.node.innerHTML = slot.html = html;
    if (!focused) return;
    const pressable = [...slot.node.querySelectorAll("[data-sends]")];
    const same = pressable.find((one) => one.dataset.sends === focused.dataset.sends);
    (same ?? pressable[0] ?? this.panel.main).focus({ preventScroll: true });
  }
}

class Tabs {
  constructor(panel, details) {
    Object.assign(this, { panel, details });
    details.id = uniqueId();
    this.node = element("div", { className: "pw-tabs", role: "tablist", "aria-label": "Details" });
    this.node.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      const tabs = [...this.node.children];
      const next = tabs.at((tabs.indexOf(event.target) + step) % tabs.length);
      next.focus();
      next.click();
    });
  }

  show(tabs, open) {
    const described = JSON.stringify([tabs, open]);
    if (described === this.described) return;
    this.described = described;
    const hadFocus = this.node.contains(document.activeElement);
    this.node.replaceChildren(...tabs.map((tab) => this.button(...tab, tab[0] === open)));
    this.node.hidden = !tabs.length;
    this.details.setAttribute("aria-label", open);
    if (hadFocus) this.node.querySelector("[aria-selected=true]")?.focus({ preventScroll: true });
  }

  button(title, badge, isOpen) {
    const properties = {
      type: "button",
      role: "tab",
      tabIndex: isOpen ? 0 : -1,
      "aria-selected": String(isOpen),
      "aria-controls": this.details.id,
      onclick: () => this.panel.model.send({ do: "open tab", title }),
    };
    const count = badge && element("span", { className: "pw-count", textContent: badge });
    return element("button", properties, title, count);
  }
}
