// Charts, drawn by Vega from the figures that charts/live.py makes.

const TALLEST_MAP = 380;
const SQUEEZE = 0.78; // the share of its width at which a chart still fits beside another

// The kernel sends Vega once, and every panel on the page then shares it.
function vegaFrom(model) {
  if (globalThis.popwidgetsVega) return globalThis.popwidgetsVega;
  return new Promise((resolve) => {
    model.on("msg:custom", (message, buffers) => {
      if (message.is !== "vega") return;
      const file = new Blob([buffers[0]], { type: "text/javascript" });
      globalThis.popwidgetsVega ??= import(URL.createObjectURL(file));
      resolve(globalThis.popwidgetsVega);
    });
    model.send({ do: "send vega" });
  });
}

function darkened(text, inTheDark) {
  const spec = JSON.parse(text, (key, value) => {
    if (key === "stroke" && value === "white") return "#111111";
    return typeof value === "string" && Object.hasOwn(inTheDark, value) ? inTheDark[value] : value;
  });
  const words = { labelColor: "#d0d0d0", titleColor: "#e8e8e8" };
  const config = (spec.config ??= {});
  config.axis = { ...config.axis, ...words, domainColor: "#777777", tickColor: "#777777" };
  config.legend = { ...config.legend, ...words };
  config.header = { ...config.header, ...words };
  config.title = { ...config.title, color: words.titleColor };
  return spec;
}

function parsedRows(rows) {
  return Object.fromEntries(Object.entries(rows).map(([name, text]) => [name, JSON.parse(text)]));
}

class Figure {
  constructor(panel) {
    this.panel = panel;
    this.title = element("b");
    this.hint = element("span", { className: "pw-hint" });
    this.canvas = element("div", { className: "pw-canvas", role: "img" });
    const savers = ["PNG", "SVG"].map((kind) =>
      element("button", {
        type: "button",
        textContent: kind,
        "aria-label": `Save as ${kind}`,
        onclick: () => this.save(kind.toLowerCase()),
      }),
    );
    const words = element("span", {}, this.title, " ", this.hint);
    const buttons = element("span", { className: "pw-savers" }, ...savers);
    this.node = element("figure", {}, element("figcaption", {}, words, buttons), this.canvas);
    this.node.figure = this; // for tests
    this.canvas.addEventListener("click", (event) => this.clicked(event));
    this.drawing = Promise.resolve();
    this.handles = new Handles(this);
    this.resizing = new ResizeObserver(([entry]) => {
      this.room = Math.floor(entry.contentRect.width);
      if (this.view && this.room && this.room !== this.drawnRoom) this.show();
    });
    this.resizing.observe(this.canvas);
  }

  // Take a figure's place in its row. All do so before any is drawn, so each finds its width.
  place(figure) {
    if (figure.spec !== this.figure?.spec) {
      const { width, height, usermeta = {}, layer, mark } = JSON.parse(figure.spec);
      this.natural = { width, height, canGrow: typeof width === "number" && !!(layer || mark) };
      this.meta = usermeta;
      const basis = this.natural.canGrow ? width + 80 : 600;
      this.node.style.flex = `${basis} 1 ${SQUEEZE * basis}px`;
      this.hint.textContent = (usermeta.drag ?? usermeta.click)?.hint ?? "";
      this.canvas.dataset.cursor = usermeta.click ? "pointer" : "";
      this.handles.enable(usermeta.drag);
      this.room = undefined;
    }
    this.figure = figure;
    this.title.textContent = figure.title;
    this.canvas.setAttribute("aria-label", `Chart: ${figure.title}. ${this.hint.textContent}`);
  }

  // Drawings queue up, and each draws whatever is latest by its turn.
  show() {
    this.drawing = this.drawing
      .then(() => this.draw())
      .catch((error) => {
        this.drawnAs = undefined;
        this.canvas.textContent = `This chart could not be drawn: ${error.message}`;
      });
    return this.drawing;
  }

  // The kernel's reply redraws the chart. If that is slow, the handle follows the pointer anyway.
  showIfSlow() {
    this.slowTimer ??= setTimeout(() => {
      this.slowTimer = undefined;
      if (this.panel.isWaiting()) this.show();
    }, 50);
  }

  async draw() {
    const library = await this.panel.vega;
    const { spec, rows } = this.figure;
    const drawnAs = this.panel.isDark + spec;
    this.room ||= this.canvas.clientWidth;
    const isResized = this.room !== this.drawnRoom;
    this.drawnRoom = this.room;
    if (drawnAs !== this.drawnAs) {
      await this.embed(library, spec, rows);
    } else {
      for (const [name, text] of Object.entries(rows)) {
        const isStale = text !== this.rows[name] || this.handles.holds(name);
        if (isStale) this.view.data(name, this.handles.withDragged(JSON.parse(text)));
      }
      if (isResized && this.natural.canGrow) {
        const { width, height } = this.size();
        this.view.width(width).height(height).resize();
      }
      await this.view.runAsync();
    }
    Object.assign(this, { drawnAs, rows });
  }

  // A map keeps its shape, so its size is that of the plot. Other sizes include the axes.
  size() {
    const { width, height } = this.natural;
    const room = this.drawnRoom || width + 80;
    if (!this.meta.toScale) return { width: room - 4, height };
    const scale = Math.min((room - 75) / width, TALLEST_MAP / height);
    return { width: scale * width, height: scale * height };
  }

  async embed({ vegaEmbed, inTheDark }, text, rows) {
    const { isDark } = this.panel;
    const spec = isDark ? darkened(text, inTheDark) : JSON.parse(text);
    Object.assign(spec, { datasets: parsedRows(rows), background: "transparent" });
    spec.padding = { left: 2, right: 14, top: 8, bottom: 2 };
    spec.config ??= {};
    if (this.natural.canGrow) {
      Object.assign(spec, this.size());
      const type = this.meta.toScale ? "pad" : "fit-x";
      spec.autosize = { type, contains: "padding" };
      // The layout is not worked out again for new rows, so longer numbers need room kept.
      spec.config.axisY = { minExtent: 38, ...spec.config.axisY };
    }
    const holder = element("div");
    const tooltip = { theme: isDark ? "dark" : "light" };
    const embedded = await vegaEmbed(holder, spec, { actions: false, renderer: "canvas", tooltip });
    this.embedded?.finalize();
    Object.assign(this, { embedded, view: embedded.view });
    this.canvas.replaceChildren(holder);
  }

  // Anywhere in a row will do, its label included.
  clicked(event) {
    if (!this.meta.click || !this.view) return;
    const name = this.view.scale("y").invert(this.handles.pixels(event).y);
    if (name) this.panel.send({ do: this.meta.click.action, name });
  }

  // A saved chart is for a page of white paper, whatever the theme, and says whose it is.
  async save(kind) {
    const { vegaEmbed } = await this.panel.vega;
    const { title, spec, rows } = this.figure;
    const { source, stem } = this.panel.page;
    const whole = { ...JSON.parse(spec), datasets: parsedRows(rows) };
    if (this.meta.drag?.axes.length === 1) {
      // The line that is dragged is a control, and no part of the result.
      for (const name of Object.keys(rows)) if (this.handles.holds(name)) whole.datasets[name] = [];
    }
    if (title) whole.title = { text: title, subtitle: source, subtitleColor: "#555555" };
    const { view, finalize } = await vegaEmbed(element("div"), whole, { actions: false });
    const name = [stem, title.split(/[;:(]/)[0].trim() || "chart"].filter(Boolean).join("-");
    const file = `${name.replace(/[^\p{L}\p{N}_-]+/gu, "-")}.${kind}`;
    if (kind === "svg") download(file, new Blob([await view.toSVG()], { type: "image/svg+xml" }));
    else (await view.toCanvas(3)).toBlob((blob) => download(file, blob));
    finalize();
  }

  remove() {
    this.resizing.disconnect();
    this.drawing.then(() => this.embedded?.finalize());
    this.node.remove();
  }
}
