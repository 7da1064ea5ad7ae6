// The paper's model: one sensor's key budget, slot by slot (chapters 1, 2 and 4).
//
// A `link` holds the reader's values under the chapters' names, such as link.bob_db. Key is
// counted in bits, and a power or a gain is linear unless its name says dB.
// The other files of this folder only count, draw and describe what happens here.
window.Playground = {};

(() => {
  "use strict";

  const fromDb = (decibels) => Math.exp((decibels * Math.LN10) / 10);

  /** The key bits that one slot yields, given the power and both channel gains. */
  function keyRate(power, bobGain, eveGain) {
    return Math.log2(1 + (power * bobGain) / (1 + power * eveGain));
  }

  /** The least budget that lasts through an alert, but for a risk of link.alert_target. */
  function minimumBudget(link) {
    // An alert sends one message in each of its T slots, and T is Poisson.
    let slots = 0;
    let exactly = Math.exp(-link.mean_alert); // Pr(T = slots)
    let longer = 1 - exactly; // Pr(T > slots)
    while (longer > link.alert_target) {
      slots += 1;
      exactly *= link.mean_alert / slots;
      longer -= exactly;
    }
    return slots * link.message_length;
  }

  /** The power in dB on a drawn curve: straight between its points, and level beyond them. */
  function curveDb(points, budget) {
    if (budget <= points[0].budget) return points[0].db;
    for (let i = 1; i < points.length; i++) {
      const left = points[i - 1];
      const right = points[i];
      if (budget <= right.budget) {
        const share = (budget - left.budget) / (right.budget - left.budget);
        return left.db + share * (right.db - left.db);
      }
    }
    return points[points.length - 1].db;
  }

  /**
   * Follow one sensor to the horizon. Each array has a place for t = 0 ... horizon, and receives
   * the budget after t slots and the power chosen from it. After ruin, both are 0.
   */
  function simulateRun(link, random, budgets, powers) {
    const bobMean = fromDb(link.bob_db);
    const eveMean = fromDb(link.eve_db);
    const constantPower = fromDb(link.power_db);
    const load = link.message_probability;
    let messageChance = load;
    // Counted in messages, the budget falls by exactly 1, so rounding never decides on ruin.
    // Twelve digits mend a quotient such as 0.7 / 0.1, which falls just short of 7.
    let level = Number((link.initial_budget / link.message_length).toPrecision(12));
    budgets.fill(0);
    powers.fill(0);

    for (let t = 0; t <= link.horizon && level > 0; t++) {
      const budget = level * link.message_length;
      const power = link.policy ? fromDb(curveDb(link.policy, budget)) : constantPower;
      budgets[t] = budget;
      powers[t] = power;

      // Every slot draws all three numbers, so a sensor keeps its luck when a slider moves.
      const message = random() < messageChance;
      const bobLuck = random();
      const eveLuck = random();
      if (message) {
        level -= 1;
      } else {
        // Under Rayleigh fading, each power gain is exponential.
        const bobGain = -bobMean * Math.log(bobLuck);
        const eveGain = -eveMean * Math.log(eveLuck);
        level += keyRate(power, bobGain, eveGain) / link.message_length;
      }
      // In bursty traffic, a message makes the next one more likely (chapter 19).
      messageChance = load + link.autocorrelation * (Number(message) - load);
    }
  }

  Object.assign(Playground, { fromDb, minimumBudget, curveDb, simulateRun });
})();
