// The challenge: the reader's curve, its verdict, and its place beside the library's answers.
(() => {
  "use strict";
  const { html, box, button, fromDb, paperLink, minimumBudget, isJudged, verdict } = Playground;
  const { runner, picture, numbers, commentary, sharing, Curve, levelCurve } = Playground;

  const FULL_BAR = 1.25; // times the constant power, so that a costlier policy shows as one

  /** A row of the scoreboard. Its bar is as long as the linear power. */
  function score(kind, label, task) {
    const [bar, value] = [box("play-bar"), html("b")];
    const track = box("play-track", bar);
    return {
      track,
      element: box(`play-score play-${kind}`, html("span", {}, label), track, value),
      show(db) {
        bar.style.width = `${Math.min(100, (100 * fromDb(db - task.constant_db)) / FULL_BAR)}%`;
        value.textContent = `${db.toFixed(1).replace("-", "−")} dB`;
      },
    };
  }

  /** The three rows. The optimum's holds a button until the reader asks for it. */
  function scoreboard(task, onReveal) {
    const constant = score("constant", "Constant power", task);
    const yours = score("yours", "Your policy", task);
    const optimal = score("optimal", "Optimal policy", task);
    const lesson = html(
      "p",
      { class: "play-lesson", tabindex: -1, hidden: "" },
      "The dashed curve is the optimal policy, in a slot with a typical channel. It spends power " +
        "when key is scarce, and saves power when key is plentiful.",
    );
    const reveal = button("Reveal the optimum", () => {
      reveal.remove();
      optimal.show(task.optimal_db);
      lesson.hidden = false;
      lesson.focus({ preventScroll: true });
      onReveal();
    });
    optimal.track.append(reveal);
    constant.show(task.constant_db);
    const element = box("play-scores", constant.element, yours.element, optimal.element);
    return { element, lesson, show: yours.show };
  }

  /** Fill `root` with the challenge. `address` is the page's, from page.js. */
  function challenge(root, address, task) {
    const example = { ...paperLink(), horizon: task.horizon };
    const minimum = minimumBudget(example);
    const link = () => ({
      ...example,
      policy: address.values.challenge ?? levelCurve(example.power_db, minimum),
    });
    let optimum = null;

    const curve = new Curve([-5, 20], change);
    const showCurve = () => curve.show(link().policy, minimum, optimum);
    const [paths, figures] = [picture({ unfoldAtFirst: false }), numbers()];
    const judgement = commentary("play-verdict");
    const scores = scoreboard(task, () => {
      optimum = task.optimal_curve;
      showCurve();
    });
    const share = sharing(
      () => ({ link: link(), address: address.href("#the-challenge") }),
      button("Start again", () => change(null)),
    );
    const start = runner(
      (sample) => isJudged(sample, task),
      (sample, done) => {
        const [kind, headline, advice] = verdict(sample, task);
        paths.show(sample);
        figures.show(sample);
        scores.show(sample.powerDb().value);
        judgement.show(done, html("b", {}, headline), " ", advice);
        root.dataset.verdict = kind;
        root.dataset.state = done ? "done" : "running";
      },
    );

    function show() {
      showCurve();
      share.show();
      root.dataset.state = "running";
      start(link());
    }
    function change(points) {
      address.change({ challenge: points });
      show();
    }

    const hint = html("p", { class: "play-hint" }, "Drag the points up or down.");
    root.append(
      box("play-stage", paths.element, figures.element),
      box("play-panel", html("b", {}, "Your policy"), hint, curve.element),
      judgement.element,
      scores.element,
      scores.lesson,
      share.element,
    );
    showCurve();
    // The simulation waits until the reader comes near, and leaves the time to the picture above.
    const arrival = new IntersectionObserver(
      (entries) => {
        if (!entries.some((entry) => entry.isIntersecting)) return;
        arrival.disconnect();
        show();
      },
      { rootMargin: "100px" },
    );
    arrival.observe(root);
  }

  Object.assign(Playground, { challenge });
})();
