// A sample in numbers and in words.
(() => {
  "use strict";
  const { html, box, numeral } = Playground;

  /** An estimate and its error as text, with no more decimals than the error deserves. */
  function rounded({ value, low, high }, scale) {
    const error = scale * Math.max(value - low, high - value);
    const decimals = error >= 0.15 || error < 1e-6 ? 1 : 2;
    const text = (scale * value).toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
    return [text.replace("-", "−"), Math.max(error, 0.01).toFixed(decimals)];
  }

  function tile(kind) {
    const [name, value, error] = ["name", "value", "error"].map((part) => box(`play-${part}`));
    return {
      element: box(`play-tile play-${kind}`, name, value, error),
      show(...texts) {
        [name.textContent, value.textContent, error.textContent] = texts;
      },
    };
  }

  /** Return the element of the three numbers, and a function that shows a sample in it. */
  function numbers() {
    const [outage, ruin, power] = ["outage", "ruined", "power"].map(tile);
    function show(sample) {
      const showPercent = (where, name, estimate) => {
        const [value, error] = rounded(estimate, 100);
        where.show(name, `${value}%`, `± ${error}%`);
      };
      showPercent(outage, "Outage", sample.outage());
      showPercent(ruin, "Ruin", sample.ruin());
      const estimate = sample.powerDb();
      const [value, error] = rounded(estimate, 1);
      let note = estimate.high - estimate.low < 1e-6 ? "exactly" : `± ${error} dB`;
      if (estimate.rough) note = "few survivors";
      power.show("Mean power", `${value} dB`, note);
    }
    return { element: box("play-numbers", outage.element, ruin.element, power.element), show };
  }

  /** What the outage and the ruin mean, in one sentence. */
  function meaning(sample) {
    const [short, ruined] = [sample.outage(), sample.ruin()].map(({ value }) =>
      Math.round(1000 * value),
    );
    const slot = numeral(sample.link.horizon);
    if (ruined === 1000) return `By slot ${slot}, practically every sensor has run out of key.`;
    if (short === 0) {
      return `In slot ${slot}, fewer than 1 sensor in 1,000 holds too little key for an emergency.`;
    }
    const [holds, has] = [short === 1 ? "holds" : "hold", ruined > 1 ? "have" : "has"];
    return (
      `Of 1,000 such sensors, about ${numeral(short)} ${holds} too little key for an emergency ` +
      `in slot ${slot}, and ${ruined || "hardly any"} of those ${has} run out for good.`
    );
  }

  /** A paragraph that follows the simulation. A screen reader hears only its final words. */
  function commentary(name) {
    const seen = html("p", { "aria-hidden": "true" });
    const heard = html("p", { class: "visually-hidden", role: "status" });
    return {
      element: box(name, seen, heard),
      show(done, ...parts) {
        seen.replaceChildren(...parts);
        if (done) heard.textContent = seen.textContent;
      },
    };
  }

  Object.assign(Playground, { numbers, meaning, commentary });
})();
