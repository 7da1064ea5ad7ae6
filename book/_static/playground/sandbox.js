// The playground's two free forms: the whole one, and the landing page's with three sliders.
(() => {
  "use strict";
  const { html, box, button, roundStep, paperLink, minimumBudget } = Playground;
  const { runner, picture, numbers, meaning, commentary, slider, sharing } = Playground;
  const { Curve, levelCurve, writeQuery } = Playground;

  const RUNS = 20000; // enough to know an outage of 4% to within 0.3%
  const GROUPS = {
    Messages: ["message_probability", "message_length", "autocorrelation"],
    Mission: ["initial_budget", "horizon"],
    Channels: ["bob_db", "eve_db"],
    Alerts: ["mean_alert", "alert_target"],
  };

  /** The picture, the numbers and the sentence, and a function that simulates a link in them. */
  function results(root) {
    const [paths, figures] = [picture({ unfoldAtFirst: true }), numbers()];
    const sentence = commentary("play-meaning");
    const start = runner(
      (sample) => sample.runs >= RUNS,
      (sample, done) => {
        paths.show(sample);
        figures.show(sample);
        sentence.show(done, meaning(sample));
        root.dataset.state = done ? "done" : "running";
      },
    );
    root.append(box("play-stage", paths.element, figures.element), sentence.element);
    return (link) => {
      root.dataset.state = "running";
      start(link);
    };
  }

  /** The curve, above the slider of a constant power or the way back to one. */
  function powerPanel(change) {
    const curve = new Curve([-10, 30], (policy) => change({ policy }));
    const constant = slider("power_db", change, "Constant power");
    const back = button("Back to a constant power", () => {
      change({ policy: null });
      constant.element.querySelector("input").focus();
    });
    const hint = html(
      "p",
      { class: "play-hint" },
      "Drag a point to let the power follow the budget.",
    );
    const foot = box("play-foot", constant.element, back);
    return {
      element: box("play-panel", html("b", {}, "The policy"), hint, curve.element, foot),
      show(link) {
        const minimum = minimumBudget(link);
        // The points reach well beyond both budgets; in the paper's example they are 40 bits apart.
        const least = Math.max(minimum, link.initial_budget / 2, link.message_length);
        curve.show(link.policy ?? levelCurve(link.power_db, 4 * roundStep(least / 4)), minimum);
        constant.show(link);
        constant.element.hidden = Boolean(link.policy);
        back.hidden = !link.policy;
      },
    };
  }

  /** Fill `root` with the whole playground. `address` is the page's, from page.js. */
  function sandbox(root, address) {
    const simulate = results(root);
    const panel = powerPanel(change);
    const share = sharing(
      () => ({ link: address.values, address: address.href("") }),
      button("Reset to the paper's example", () => change(paperLink())),
    );
    const parts = [panel, share];
    const groups = Object.entries(GROUPS).map(([title, names]) => {
      const sliders = names.map((name) => slider(name, change));
      parts.push(...sliders);
      return html("fieldset", {}, html("legend", {}, title), ...sliders.map((one) => one.element));
    });
    root.append(panel.element, box("play-sliders", ...groups), share.element);

    function show() {
      for (const part of parts) part.show(address.values);
      simulate(address.values);
    }
    function change(values) {
      address.change(values);
      show();
    }
    show();
  }

  /** Fill `root` with the small form, which leads to the whole one with the same values. */
  function taster(root) {
    const simulate = results(root);
    const sliders = [
      slider("power_db", change, "Transmit power"),
      slider("message_probability", change, "Slots with a message"),
      slider("initial_budget", change, "Key at the start"),
    ];
    const onward = html("a", {}, "Open the full playground");
    const challenge = html("a", { href: "playground.html#the-challenge" }, "take its challenge");
    const links = html("p", {}, onward, ", or ", challenge, ".");
    root.append(box("play-panel", ...sliders.map((one) => one.element), links));

    let link = paperLink();
    function change(values) {
      link = { ...link, ...values };
      for (const one of sliders) one.show(link);
      onward.href = `playground.html${writeQuery(link)}`;
      simulate(link);
    }
    change({});
  }

  Object.assign(Playground, { sandbox, taster });
})();
