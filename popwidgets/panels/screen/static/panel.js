// A panel in the browser. It draws what the kernel describes, and tells it what the user does.

const PATIENCE_MS = 250;

class PanelView {
  constructor(model, host) {
    this.model = model;
    this.id = uniqueId();
    this.sent = this.answered = 0;
    this.vega = vegaFrom(model);
    this.build(host);
    this.listen();
    this.stopFollowing = followTheme(host, (isDark) => {
      if (isDark === this.isDark) return;
      this.isDark = isDark;
      this.root.classList.toggle("pw-dark", isDark);
      this.figures().forEach((figure) => figure.show());
    });
    this.update();
    model.send({ do: "hello" });
  }

  build(host) {
    this.form = new Form(this);
    this.tools = new Region(this, { className: "pw-tools" });
    this.above = new Region(this, { className: "pw-above" });
    this.result = new Region(this, { className: "pw-result" });
    this.details = new Region(this, { className: "pw-details", role: "tabpanel" });
    this.tabs = new Tabs(this, this.details.node);
    this.bar = element("progress", { "aria-label": "Working" });
    const regions = [this.above, this.result, this.tabs, this.details].map((one) => one.node);
    this.doing = element("span");
    const progress = element("div", { className: "pw-progress" }, this.bar, this.doing);
    this.main = element("div", { className: "pw-main", tabIndex: -1 }, progress, ...regions);
    const heading = this.model.get("heading");
    this.root = element(
      "section",
      { className: "popwidgets", "aria-label": heading },
      hideStill(this.model),
      element("header", {}, element("b", { textContent: heading }), this.tools.node),
      element("div", { className: "pw-columns" }, this.form.node, this.main),
    );
    host.append(this.root);
  }

  listen() {
    const { model, root } = this;
    // The form, the values and the page change together, and are drawn once.
    const updateSoon = () => {
      if (this.isDue) return;
      this.isDue = true;
      queueMicrotask(() => this.update());
    };
    for (const name of ["form", "values", "page"]) model.on(`change:${name}`, updateSoon);
    for (const name of ["progress", "errand"]) {
      model.on(`change:${name}`, () => this.showProgress());
    }
    model.on("msg:custom", (message, buffers) => {
      const isOurs = message.is === "download" && message.view === this.id;
      if (isOurs) download(message.name, new Blob([buffers[0]]));
    });
    root.addEventListener("click", (event) => this.pressed(event.target.closest("button")));
    root.addEventListener("change", ({ target }) => {
      const { sends } = target.dataset;
      if (sends) this.send({ ...JSON.parse(sends), value: target.value });
    });
    acceptDrops(root, (files) => this.form.controls.has("upload") && this.upload("upload", files));
    keepKeys(root);
  }

  pressed(button) {
    const { sends, shows, copies, uploads } = button?.dataset ?? {};
    if (sends) this.send(JSON.parse(sends));
    if (shows) this.form.focus(this.form.reveal(shows));
    if (uploads) this.chooseUpload(uploads);
    if (copies !== undefined) copyText(button.nextElementSibling, button);
  }

  chooseUpload(name) {
    chooseFiles(this.root, name === "upload", (files) => this.upload(name, files));
  }

  async upload(name, files) {
    this.isUploading = true;
    this.showProgress();
    const described = await sendContents(this.model, files);
    this.isUploading = false;
    this.send({ do: "upload", name, files: described });
  }

  // Each message has a number, and the page that answers it brings the number back.
  send(message) {
    this.flush();
    this.sent += 1;
    this.model.send({ ...message, table: this.page.table, view: this.id, number: this.sent });
    this.showProgress();
  }

  // While something is dragged, only its latest place is sent, once the last has been answered.
  sendInTurn(message) {
    if (!this.isWaiting()) return this.send(message);
    if (this.queued && this.queued.name !== message.name) this.flush();
    this.queued = message;
    this.impatience ??= setTimeout(() => this.flush(), PATIENCE_MS);
  }

  flush() {
    const { queued } = this;
    clearTimeout(this.impatience);
    this.queued = this.impatience = undefined;
    if (queued) this.send(queued);
  }

  isWaiting() {
    return this.answered < this.sent;
  }

  figures() {
    return [...this.result.figures(), ...this.details.figures()];
  }

  // A quick update is over before the result is dimmed, so nothing flickers.
  showProgress() {
    const share = this.model.get("progress");
    const isBusy = this.isWaiting() || this.isUploading || share >= 0;
    this.root.isBusy = isBusy; // for tests and the benchmark
    if (share > 0) this.bar.value = share;
    else this.bar.removeAttribute("value");
    const doing = this.model.get("errand") || "Working. A change to any control starts afresh.";
    if (this.doing.textContent !== doing) this.doing.textContent = doing;
    if (!isBusy) return this.stopDimming();
    this.dimming ??= setTimeout(() => this.dim(), PATIENCE_MS);
  }

  // The bar goes at the top of as much of the page as is in view.
  dim() {
    const scroller = this.root.closest(".jp-WindowedPanel-outer");
    const topOfView = scroller?.getBoundingClientRect().top ?? 0;
    const hidden = topOfView - this.main.getBoundingClientRect().top;
    this.bar.parentNode.style.top = `${Math.max(0, hidden + 8)}px`;
    this.root.classList.add("pw-working");
  }

  stopDimming() {
    clearTimeout(this.dimming);
    this.dimming = undefined;
    this.root.classList.toggle("pw-working", false);
  }

  async update() {
    this.isDue = false;
    const page = (this.page = this.model.get("page"));
    this.answered = page.answered[this.id] ?? 0;
    if (!this.isWaiting()) {
      this.stopDimming();
      this.flush();
    }
    const form = this.model.get("form");
    const isNewForm = form !== this.described;
    if (isNewForm) this.form.describe((this.described = form));
    // Values that answer an older message would pull a slider back from under the user.
    if (isNewForm || !this.isWaiting()) this.form.show(this.model.get("values"), page.changed);
    for (const name of ["tools", "above", "result", "details"]) this[name].place(page[name]);
    this.tabs.show(page.tabs, page.tab);
    this.form.markAtFault(page.atFault);
    this.root.classList.toggle("pw-outdated", page.outdated);
    this.showProgress();
    await Promise.all(this.figures().map((figure) => figure.show()));
    if (page === this.page) this.main.dataset.turn = page.turn; // for tests and the benchmark
  }

  remove() {
    this.stopFollowing();
    this.figures().forEach((figure) => figure.remove());
  }
}

export default {
  render({ model, el }) {
    const view = new PanelView(model, el);
    return () => view.remove();
  },
};
