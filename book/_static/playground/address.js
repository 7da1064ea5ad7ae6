// The page's address, which holds the reader's values and both drawn curves.
(() => {
  "use strict";
  const { SETTINGS, paperLink, numeral } = Playground;

  const CURVES = ["policy", "challenge"];
  const MOST_POINTS = 12;
  const LONGEST_QUOTE = 60; // characters of a bad value that a message repeats
  const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

  function readNumber(text, { range: [low, high], whole }, what = "it") {
    const value = DECIMAL.test(text.trim()) ? Number(text) : Number.NaN;
    if (value >= low && value <= high && (!whole || Number.isInteger(value))) return value;
    const kind = whole ? "whole number" : "number";
    throw new RangeError(`${what} must be a ${kind} from ${numeral(low)} to ${numeral(high)}`);
  }

  function readCurve(text) {
    const pairs = text.split(",").map((pair) => pair.split(":"));
    if (pairs.length < 2 || pairs.length > MOST_POINTS || pairs.some((pair) => pair.length !== 2)) {
      throw new RangeError(`it must be 2 to ${MOST_POINTS} pairs budget:power, as in 40:16,180:2`);
    }
    const budgets = { range: [0, 100000] };
    const points = pairs.map(([budget, db]) => ({
      budget: readNumber(budget, budgets, "each budget"),
      db: readNumber(db, SETTINGS.power_db, "each power"),
    }));
    if (points.some((point, i) => i > 0 && point.budget <= points[i - 1].budget)) {
      throw new RangeError("each budget must be larger than the one before");
    }
    return points;
  }

  function readValue(name, text) {
    if (CURVES.includes(name)) return readCurve(text);
    if (Object.hasOwn(SETTINGS, name)) return readNumber(text, SETTINGS[name]);
    throw new RangeError(`the names are ${[...Object.keys(SETTINGS), ...CURVES].join(", ")}`);
  }

  /** The values in a query such as "?bob_db=15", and a sentence for each that is left out. */
  function readQuery(query) {
    const values = { ...paperLink(), challenge: null };
    const faults = [];
    const seen = new Set();
    for (const [name, text] of new URLSearchParams(query)) {
      try {
        if (seen.has(name)) throw new RangeError(`${name} is given more than once`);
        values[name] = readValue(name, text);
        seen.add(name);
      } catch (error) {
        const entry = `${name}=${text}`;
        const quote = entry.length > LONGEST_QUOTE ? `${entry.slice(0, LONGEST_QUOTE)}…` : entry;
        faults.push(`“${quote}” in the address was left out: ${error.message}.`);
      }
    }
    return { values, faults };
  }

  function writeQuery(values) {
    const entries = Object.keys(SETTINGS).map((name) => `${name}=${values[name]}`);
    for (const name of CURVES.filter((curve) => values[curve])) {
      entries.push(`${name}=${values[name].map(({ budget, db }) => `${budget}:${db}`).join(",")}`);
    }
    return `?${entries.join("&")}`;
  }

  Object.assign(Playground, { readQuery, writeQuery });
})();
