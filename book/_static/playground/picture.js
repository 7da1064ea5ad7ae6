// The live picture: its legend, its unfolding in time, and when to paint it again.
(() => {
  "use strict";
  const { html, box, button, numeral, paint } = Playground;

  const UNFOLD_MS = 4000;
  const LEGEND = { ready: "ready", outage: "short of key", ruined: "ruined" };

  function description({ paths, minimum, link }) {
    const ends = paths.map((path) => path[link.horizon]);
    const ruined = ends.filter((end) => end === 0).length;
    const short = ends.filter((end) => end > 0 && end < minimum).length;
    return (
      `The key budgets of ${paths.length} sensors over ${numeral(link.horizon)} slots. ` +
      `Ruined at the end: ${ruined}. Others below the minimum of ${numeral(minimum)} bits: ${short}.`
    );
  }

  /** Return the picture's element, and a function that shows a sample in it. */
  function picture({ unfoldAtFirst }) {
    const canvas = html("canvas", { role: "img", "aria-label": "The sensors' key budgets" });
    let sample;
    let began = -Infinity; // when the paths began to unfold
    let waiting = false; // for the next frame

    function draw() {
      if (!sample) return;
      const share = Math.min(1, (performance.now() - began) / UNFOLD_MS);
      const slot = Math.round(share * sample.link.horizon);
      paint(canvas, sample, slot);
      canvas.dataset.slot = slot;
      if (share < 1) drawSoon();
    }

    function drawSoon() {
      if (waiting) return;
      waiting = true;
      requestAnimationFrame(() => {
        waiting = false;
        draw();
      });
    }

    function unfold() {
      began = performance.now();
      draw();
    }

    function show(next) {
      const first = !sample;
      if (next !== sample) {
        began = -Infinity; // a reader who moves a slider wants its whole effect at once
        canvas.setAttribute("aria-label", description(next));
      }
      sample = next;
      const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
      if (!first) drawSoon();
      else if (unfoldAtFirst && !calm) unfold();
      else draw();
    }

    new ResizeObserver(drawSoon).observe(canvas);
    new MutationObserver(drawSoon).observe(document.documentElement, {
      attributeFilter: ["data-theme"],
    });
    const keys = Object.entries(LEGEND).map(([state, words]) =>
      html("span", { class: `play-key play-${state}` }, words),
    );
    const legend = box("play-legend", ...keys, button("Replay", unfold));
    return { element: box("play-picture", legend, canvas), show };
  }

  Object.assign(Playground, { picture });
})();
