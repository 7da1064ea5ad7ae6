// What the reader can set. Each value starts as in the paper's example.
(() => {
  "use strict";
  const { numeral } = Playground;

  const decibels = (value) => `${numeral(value)} dB`;
  const percent = (value) => `${numeral(100 * value)}%`;
  const counted = (unit) => (value) => `${numeral(value)} ${unit}${value === 1 ? "" : "s"}`;

  // `range` is what the address may hold. A slider covers the part that is worth exploring.
  const SETTINGS = {
    bob_db: {
      label: "Bob's channel",
      start: 10,
      range: [-30, 60],
      slider: { min: -5, max: 30, step: 0.5 },
      words: decibels,
    },
    eve_db: {
      label: "Eve's channel",
      start: 0,
      range: [-30, 60],
      slider: { min: -15, max: 20, step: 0.5 },
      words: decibels,
    },
    power_db: {
      label: "Power",
      start: 10,
      range: [-30, 30],
      slider: { min: -10, max: 30, step: 0.5 },
      words: decibels,
    },
    message_length: {
      label: "Message length",
      start: 5,
      range: [0.1, 100],
      slider: { min: 1, max: 15, step: 0.5 },
      words: counted("bit"),
    },
    message_probability: {
      label: "Load",
      start: 0.35,
      range: [0, 1],
      slider: { min: 0.1, max: 0.6, step: 0.01 },
      words: percent,
    },
    autocorrelation: {
      label: "Burstiness",
      start: 0,
      range: [0, 0.99],
      slider: { min: 0, max: 0.95, step: 0.05 },
      words: numeral,
    },
    initial_budget: {
      label: "Initial budget",
      start: 70,
      range: [0.1, 10000],
      slider: { min: 5, max: 300, step: 5 },
      words: counted("bit"),
    },
    horizon: {
      label: "Horizon",
      start: 200,
      range: [1, 2000],
      whole: true,
      slider: { min: 20, max: 2000, step: 20 },
      words: counted("slot"),
    },
    mean_alert: {
      label: "Mean length",
      start: 5,
      range: [0.1, 100],
      slider: { min: 1, max: 20, step: 0.5 },
      words: counted("slot"),
    },
    alert_target: {
      label: "Accepted risk",
      start: 0.1,
      range: [1e-9, 0.99],
      slider: { min: 0.01, max: 0.5, step: 0.01 },
      words: percent,
    },
    // The 40 paths of this seed are typical: one is ruined, and another ends in outage.
    seed: { start: 9, range: [0, 1e9], whole: true },
  };

  /** The paper's example. Its power is constant, so it has no drawn policy. */
  function paperLink() {
    const starts = Object.entries(SETTINGS).map(([name, { start }]) => [name, start]);
    return { ...Object.fromEntries(starts), policy: null };
  }

  Object.assign(Playground, { SETTINGS, paperLink });
})();
