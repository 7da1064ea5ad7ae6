// Judging the reader's policy in the challenge, no more firmly than the sample allows.
//
// `task` comes from the library when the book is built: the target, the horizon, and the mean
// powers of the least constant policy and of the optimal one.
(() => {
  "use strict";
  const { fromDb, numeral } = Playground;

  const USUAL_RUNS = 20000;
  const MOST_RUNS = 60000; // for a close call; an outage of 3% is then known to within 0.14%
  // Looking after every run gives chance many tries, so an early call needs a wide margin.
  const EARLY_Z = 4;
  const EARLY_RUNS = 200; // with fewer, even Wilson's interval is too rough so far out
  const NEAR_DB = 0.5; // so close to the optimum, the challenge is won

  /** "met" or "missed" if the outage's whole interval is on one side of the target. */
  function standing(sample, task) {
    if (sample.runs < EARLY_RUNS) return "open";
    const { low, high } = sample.runs < MOST_RUNS ? sample.outage(EARLY_Z) : sample.outage();
    if (high <= task.target) return "met";
    return low > task.target ? "missed" : "open";
  }

  function isJudged(sample, task) {
    if (sample.runs < USUAL_RUNS) return false;
    return sample.runs >= MOST_RUNS || standing(sample, task) !== "open";
  }

  /** The verdict's kind, its headline, and a sentence on what to try next. */
  function verdict(sample, task) {
    const target = `${numeral(100 * task.target)}%`;
    const state = standing(sample, task);
    if (state === "missed") {
      return ["missed", "Too risky.", `The outage is above ${target}. Raise a point or two.`];
    }
    if (state === "open" && sample.runs < MOST_RUNS) {
      return ["counting", "Counting…", `${numeral(sample.runs)} sensors simulated so far.`];
    }
    if (state === "open") {
      const advice = `The outage is within its sampling error of ${target}. Raise a point a little.`;
      return ["close", "Too close to call.", advice];
    }
    const power = sample.powerDb();
    if (power.high >= task.constant_db) {
      const advice = "A constant power does as well or better. Which points can come down?";
      return ["costly", "Safe enough, but costly.", advice];
    }
    const saving = Math.round(100 * (1 - fromDb(power.value - task.constant_db)));
    const saved = `You meet the target with ${saving || "under 1"}% less power than a constant setting`;
    if (power.high > task.optimal_db + NEAR_DB) {
      return ["better", "You beat constant power!", `${saved}. There is more to save.`];
    }
    return ["won", "Challenge won!", `${saved}, within ${NEAR_DB} dB of the optimum.`];
  }

  Object.assign(Playground, { isJudged, verdict });
})();
