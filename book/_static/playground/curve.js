// The curve of power against budget, whose points move by mouse, finger or arrow keys.
(() => {
  "use strict";
  const { html, svg, box, numeral, ticks } = Playground;

  const POINTS = 6; // of a curve that is not yet drawn
  const STEP_DB = 0.25; // of a dragged point
  const KEYS = { ArrowUp: 0.5, ArrowDown: -0.5, ArrowRight: 0.5, ArrowLeft: -0.5 };
  Object.assign(KEYS, { PageUp: 3, PageDown: -3, Home: -Infinity, End: Infinity });

  /** A constant power as a curve, with a point at 0 and then every so many bits. */
  function levelCurve(db, spacing) {
    return Array.from({ length: POINTS }, (_, i) => ({ budget: i * spacing, db }));
  }

  class Curve {
    /** The axis covers `rangeDb` at least. `onDraw` gets the points when the reader moves one. */
    constructor(rangeDb, onDraw) {
      this.rangeDb = rangeDb;
      this.onDraw = onDraw;
      this.handles = [];
      this.drawing = svg("svg", { "aria-hidden": "true" });
      this.plot = box("play-plot", this.drawing);
      const titles = [box("play-y-title", "Power (dB)"), box("play-x-title", "Key budget (bits)")];
      this.element = box("play-curve", titles[0], this.plot, titles[1]);
    }

    // Places are percentages of the plot, so a change of its size needs no new drawing.
    x(budget) {
      return (100 * budget) / this.end;
    }

    y(db) {
      return (100 * (this.high - db)) / (this.high - this.low);
    }

    /** Show the points and the minimum budget, and perhaps a second curve to compare with. */
    show(points, minimum, rival = null) {
      const powers = points.map((point) => point.db);
      this.points = points;
      this.end = 1.08 * points.at(-1).budget;
      if (!this.dragging) {
        this.low = Math.min(this.rangeDb[0], 10 * Math.floor(Math.min(...powers) / 10));
        this.high = Math.max(this.rangeDb[1], 5 * Math.ceil(Math.max(...powers) / 5));
      }
      const whole = [{ budget: 0, db: powers[0] }, ...points];
      whole.push({ budget: this.end, db: powers.at(-1) });
      const floor = [this.end, 0].map((budget) => ({ budget, db: this.low }));
      const shapes = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" });
      shapes.append(this.shape("play-area", [...whole, ...floor]), this.shape("play-line", whole));
      if (rival) shapes.append(this.shape("play-rival", rival));
      this.drawing.replaceChildren(...this.axes(minimum), shapes);
      this.placeHandles();
    }

    shape(name, points) {
      const corners = points.map(({ budget, db }) => `${this.x(budget)},${this.y(db)}`);
      return svg("polyline", { class: name, points: corners.join(" ") });
    }

    axes(minimum) {
      const edge = `${Math.min(100, this.x(minimum))}%`;
      const parts = [svg("rect", { class: "play-short", width: edge, height: "100%" })];
      if (minimum < this.end) {
        parts.push(svg("line", { class: "play-minimum", x1: edge, x2: edge, y2: "100%" }));
      }
      const stepDb = this.high - this.low > 30 ? 10 : 5;
      for (let db = this.low; db <= this.high; db += stepDb) {
        const y = `${this.y(db)}%`;
        parts.push(svg("line", { class: "play-grid", x2: "100%", y1: y, y2: y }));
        parts.push(svg("text", { x: -13, y, dy: 4, "text-anchor": "end" }, numeral(db)));
      }
      for (const budget of ticks(this.end, 5)) {
        const place = { x: `${this.x(budget)}%`, y: "100%", dy: 20, "text-anchor": "middle" };
        parts.push(svg("text", place, numeral(budget)));
      }
      return parts;
    }

    placeHandles() {
      while (this.handles.length > this.points.length) this.handles.pop().remove();
      this.points.forEach(({ budget, db }, i) => {
        this.handles[i] ??= this.plot.appendChild(this.newHandle(i));
        const handle = this.handles[i];
        handle.style.left = `${this.x(budget)}%`;
        handle.style.top = `${this.y(db)}%`;
        handle.setAttribute("aria-label", `Power at a budget of ${numeral(budget)} bits`);
        handle.setAttribute("aria-valuemin", this.low);
        handle.setAttribute("aria-valuemax", this.high);
        handle.setAttribute("aria-valuenow", db);
        handle.setAttribute("aria-valuetext", `${numeral(db)} dB`);
      });
    }

    newHandle(i) {
      const role = { role: "slider", "aria-orientation": "vertical", tabindex: 0 };
      const handle = html("div", { class: "play-handle", ...role });
      const pointerDb = ({ clientY }) => {
        const { top, height } = this.plot.getBoundingClientRect();
        return this.high - ((clientY - top) / height) * (this.high - this.low);
      };
      let grip = 0; // a point that is seized off its centre does not jump
      handle.addEventListener("pointerdown", (event) => {
        handle.setPointerCapture(event.pointerId);
        this.dragging = true;
        grip = this.points[i].db - pointerDb(event);
      });
      handle.addEventListener("pointermove", (event) => {
        if (!handle.hasPointerCapture(event.pointerId)) return;
        this.move(i, STEP_DB * Math.round((pointerDb(event) + grip) / STEP_DB));
      });
      handle.addEventListener("lostpointercapture", () => {
        this.dragging = false;
      });
      handle.addEventListener("keydown", (event) => {
        if (!(event.key in KEYS) || event.altKey || event.ctrlKey || event.metaKey) return;
        event.preventDefault();
        event.stopPropagation(); // the theme turns the page on the left and right arrows
        this.move(i, Number((this.points[i].db + KEYS[event.key]).toFixed(6)));
      });
      return handle;
    }

    move(i, wanted) {
      const db = Math.min(this.high, Math.max(this.low, wanted));
      if (db === this.points[i].db) return;
      this.onDraw(this.points.map((point, k) => (k === i ? { ...point, db } : point)));
    }
  }

  Object.assign(Playground, { Curve, levelCurve });
})();
