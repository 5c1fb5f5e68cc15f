// Moving the handles of a chart, by pointer or by keyboard. See charts/handles.py.

const REACH_PIXELS = 16;

class Handles {
  constructor(figure) {
    this.figure = figure;
    this.picked = 0;
    const { canvas } = figure;
    canvas.addEventListener("pointerdown", (event) => this.grab(event));
    canvas.addEventListener("pointermove", (event) => this.follow(event));
    canvas.addEventListener("lostpointercapture", () => (this.isHeld = false));
    canvas.addEventListener("keydown", (event) => this.nudge(event));
  }

  enable(drag) {
    this.drag = drag;
    const { canvas } = this.figure;
    canvas.setAttribute("role", drag ? "application" : "img");
    canvas.style.touchAction = drag ? (drag.axes.includes("y") ? "none" : "pan-y") : "";
    if (drag) canvas.tabIndex = 0;
    else canvas.removeAttribute("tabindex");
  }

  holds(name) {
    return !!this.drag && this.figure.figure.rows[name].startsWith('[{"handle":');
  }

  all() {
    const { rows } = this.figure.figure;
    const name = Object.keys(rows).find((one) => this.holds(one));
    return this.withDragged(JSON.parse(rows[name]));
  }

  // Until the kernel has caught up, the moved handle stays where the user has put it.
  withDragged(rows) {
    if (!this.isHeld && !this.figure.panel.isWaiting()) this.moved = undefined;
    const isMoved = (row) => this.moved && row.handle === this.moved.handle;
    return rows.map((row) => (isMoved(row) ? { ...row, ...this.moved } : row));
  }

  // The pointer's place, in pixels from the corner of the plot.
  pixels(event) {
    const { view, canvas } = this.figure;
    const box = canvas.querySelector("canvas").getBoundingClientRect();
    const [left, top] = view.origin();
    return {
      x: event.clientX - box.left - view.padding().left - left,
      y: event.clientY - box.top - view.padding().top - top,
    };
  }

  near(event) {
    const { view } = this.figure;
    const at = this.pixels(event);
    const gap = (row) => Math.hypot(...this.drag.axes.map((a) => view.scale(a)(row[a]) - at[a]));
    const [nearest] = this.all().sort((a, b) => gap(a) - gap(b));
    return gap(nearest) <= REACH_PIXELS ? nearest : undefined;
  }

  grab(event) {
    const handle = this.drag && this.figure.view && event.button === 0 && this.near(event);
    if (!handle) return;
    this.figure.canvas.setPointerCapture(event.pointerId);
    Object.assign(this, { isHeld: true, picked: handle.handle });
    if (this.all().length > 1) this.moveTo(handle); // so that the panel shows which is picked
  }

  follow(event) {
    const { view, canvas } = this.figure;
    if (!this.drag || !view) return;
    if (!this.isHeld) {
      const cursor = this.drag.axes.length > 1 ? "move" : "ew-resize";
      canvas.dataset.cursor = this.near(event) ? cursor : "";
      return;
    }
    const at = this.pixels(event);
    this.moveTo(Object.fromEntries(this.drag.axes.map((a) => [a, view.scale(a).invert(at[a])])));
  }

  nudge(event) {
    if (!this.drag || !this.figure.view) return;
    const all = this.all();
    const arrows = { ArrowLeft: "-x", ArrowRight: "+x", ArrowDown: "-y", ArrowUp: "+y" };
    const [sign, axis] = arrows[event.key] ?? "";
    if (event.key === " " && all.length > 1) this.picked += 1;
    else if (!this.drag.axes.includes(axis)) return;
    event.preventDefault();
    this.picked %= all.length;
    const place = all[this.picked];
    if (axis) place[axis] = this.stepped(place[axis], axis, sign === "+" ? 1 : -1);
    this.moveTo(place);
  }

  stepped(value, axis, direction) {
    const { stops } = this.drag;
    if (stops) return stops[stops.indexOf(this.nearestStop(value)) + direction] ?? value;
    const [low, high] = this.figure.view.scale(axis).domain();
    return value + (direction * (high - low)) / 50;
  }

  nearestStop(value) {
    return this.drag.stops.toSorted((a, b) => Math.abs(a - value) - Math.abs(b - value))[0];
  }

  moveTo(place) {
    const moved = { handle: this.picked };
    for (const axis of this.drag.axes) {
      const [low, high] = this.figure.view.scale(axis).domain();
      const inside = Math.min(Math.max(place[axis], low), high);
      moved[axis] = this.drag.stops ? this.nearestStop(inside) : inside;
    }
    this.moved = moved;
    this.figure.panel.sendInTurn({ do: this.drag.action, ...moved });
    this.figure.showIfSlow();
  }
}
