// Painting a sample on a canvas: its paths up to a slot, and the distribution in that slot.
(() => {
  "use strict";
  const { ticks, numeral } = Playground;

  const MARGIN = { top: 22, bottom: 34, gap: 16 }; // in pixels, like all lengths here
  const LINE_WIDTH = { ready: 1, outage: 1.8, ruined: 1.8 };
  const OPACITY = { ready: 0.42, outage: 1, ruined: 0.9, future: 0.1 };
  const ROOMY = 90; // the bars' column has room for a long label from this width on
  const FULL_BAR = 0.03; // the least share of the runs that fills a bar, so a few survivors look few

  function stateOf(budget, minimum) {
    if (budget === 0) return "ruined";
    return budget < minimum ? "outage" : "ready";
  }

  class Chart {
    constructor(canvas, sample) {
      const { clientWidth: width, clientHeight: height } = canvas;
      canvas.width = Math.round(width * devicePixelRatio);
      canvas.height = Math.round(height * devicePixelRatio);
      this.sample = sample;
      this.style = getComputedStyle(canvas);
      this.pen = canvas.getContext("2d");
      this.pen.scale(devicePixelRatio, devicePixelRatio);
      this.pen.font = `12px ${this.style.fontFamily}`;
      this.pen.textBaseline = "middle";
      this.pen.lineJoin = "round";
      this.width = width;
      this.left = Math.max(30, this.pen.measureText(numeral(sample.top)).width + 8);
      this.right = width - Math.max(66, 0.17 * width);
      this.bottom = height - MARGIN.bottom;
    }

    x(slot) {
      return this.left + ((this.right - this.left) * slot) / this.sample.link.horizon;
    }

    y(budget) {
      return this.bottom - ((this.bottom - MARGIN.top) * budget) / this.sample.top;
    }

    use(colour, opacity = 1, lineWidth = 1) {
      const value = this.style.getPropertyValue(`--play-${colour}`);
      Object.assign(this.pen, { strokeStyle: value, fillStyle: value, lineWidth });
      this.pen.globalAlpha = opacity;
    }

    line(x1, y1, x2, y2) {
      this.pen.beginPath();
      this.pen.moveTo(x1, y1);
      this.pen.lineTo(x2, y2);
      this.pen.stroke();
    }

    text(words, x, y, align, colour = "muted") {
      this.pen.textAlign = align;
      this.use("paper", 0.85, 4); // a halo, which keeps the words legible over a path
      this.pen.strokeText(words, x, y);
      this.use(colour);
      this.pen.fillText(words, x, y);
    }

    axes() {
      const { top, minimum, link } = this.sample;
      this.use("outage", 0.13);
      this.pen.fillRect(this.left, this.y(minimum), this.width, this.bottom - this.y(minimum));
      for (const budget of ticks(top, this.bottom / 32)) {
        this.use("grid");
        this.line(this.left, this.y(budget), this.width, this.y(budget));
        this.text(numeral(budget), this.left - 6, this.y(budget), "right");
      }
      for (const slot of ticks(link.horizon, (this.right - this.left) / 52)) {
        if (!Number.isInteger(slot)) continue;
        this.text(numeral(slot), this.x(slot), this.bottom + 13, "center");
      }
      this.text("Key budget (bits)", 0, 7, "left");
      this.text("Time (slots)", (this.left + this.right) / 2, this.bottom + 27, "center");
    }

    limits() {
      const { minimum } = this.sample;
      this.use("ruined", 1, 1.5);
      this.line(this.left, this.bottom, this.width, this.bottom);
      this.use("outage", 1, 1.5);
      this.pen.setLineDash([6, 4]);
      this.line(this.left, this.y(minimum), this.width, this.y(minimum));
      this.pen.setLineDash([]);
      const words = `${this.width - this.right > ROOMY ? "minimum" : "min."} ${numeral(minimum)}`;
      const roomBelow = this.bottom - this.y(minimum) > 17; // where the bars are shorter
      const y = this.y(minimum) + (roomBelow ? 10 : -9);
      this.text(words, this.width, y, "right", "outage-ink");
    }

    /** Trace a path from one slot to another, and return where it ends, which ruin may decide. */
    trace(path, from, to) {
      let slot = from;
      this.pen.beginPath();
      this.pen.moveTo(this.x(slot), this.y(path[slot]));
      while (slot < to && path[slot] > 0) {
        slot += 1;
        this.pen.lineTo(this.x(slot), this.y(path[slot]));
      }
      this.pen.stroke();
      return [this.x(slot), this.y(path[slot])];
    }

    /** A path ends in a dot, a ring or a cross, so that its state does not rest on colour. */
    marker(state, x, y) {
      this.use(state, 1, 2);
      if (state === "ruined") {
        this.line(x - 4, y - 4, x + 4, y + 4);
        this.line(x - 4, y + 4, x + 4, y - 4);
        return;
      }
      this.pen.beginPath();
      this.pen.arc(x, y, state === "outage" ? 4 : 1.8, 0, 2 * Math.PI);
      if (state === "outage") this.pen.stroke();
      else this.pen.fill();
    }

    paths(slot) {
      const { paths, minimum, link } = this.sample;
      this.use("ready", OPACITY.future);
      for (const path of paths) this.trace(path, slot, link.horizon);
      for (const state of ["ready", "outage", "ruined"]) {
        const alike = paths.filter((path) => stateOf(path[slot], minimum) === state);
        const crowded = alike.length > 6; // so many bold paths would hide one another
        for (const path of alike) {
          const look = crowded ? "ready" : state;
          this.use(state, OPACITY[look], LINE_WIDTH[look]);
          this.marker(state, ...this.trace(path, 0, slot));
        }
      }
    }

    distribution(slot) {
      const { top, minimum, ruined, runs } = this.sample;
      const counts = this.sample.histogram(slot);
      const left = this.right + MARGIN.gap;
      const scale = (this.width - left) / Math.max(FULL_BAR * runs, ...counts);
      const bar = (state, low, high, count) => {
        if (high <= low) return;
        this.use(state, state === "ready" ? 0.6 : 1);
        this.pen.fillRect(left, this.y(high), count * scale, 0.86 * (this.y(low) - this.y(high)));
      };
      counts.forEach((count, bin) => {
        const low = (bin * top) / counts.length;
        const high = low + top / counts.length;
        bar("outage", low, Math.min(high, minimum), count);
        bar("ready", Math.max(low, minimum), high, count);
      });
      // The ruined all stand at zero, where one bar could dwarf the rest. They get a gauge.
      const share = ruined[slot] / runs;
      this.use("ruined", 0.15);
      this.pen.fillRect(left + 4, this.bottom + 9, this.width - left - 4, 6);
      this.use("ruined");
      this.pen.fillRect(left + 4, this.bottom + 9, share * (this.width - left - 4), 6);
      const words = `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}% ruined`;
      this.text(words, this.width, this.bottom + 27, "right", "ruined");
      this.text(`All sensors, slot ${numeral(slot)}`, this.width, 7, "right");
    }
  }

  function paint(canvas, sample, slot) {
    if (!canvas.clientWidth) return; // as in print, which has the still picture
    const chart = new Chart(canvas, sample);
    chart.axes();
    chart.paths(slot);
    chart.distribution(slot);
    chart.limits();
  }

  Object.assign(Playground, { paint });
})();
