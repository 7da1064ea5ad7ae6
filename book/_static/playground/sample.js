// Many runs of one link: a few paths to draw, and estimates with their sampling errors.
(() => {
  "use strict";
  const { minimumBudget, randomNumbers, simulateRun, roundStep } = Playground;

  const PATHS = 40;
  const BINS = 48; // of the budget's distribution, from 0 to the top of the picture
  const GROUPS = 40; // of runs; the scatter between them gives the mean power's error
  const Z_95 = 1.96; // standard errors on either side, for 95% confidence

  /** Wilson's interval for a probability, which stays honest near 0 and 1. */
  function proportion(count, runs, z) {
    const value = count / runs;
    const weight = z ** 2 / runs;
    const centre = (value + weight / 2) / (1 + weight);
    const half = Math.sqrt(weight * value * (1 - value) + weight ** 2 / 4) / (1 + weight);
    return { value, low: centre - half, high: centre + half };
  }

  class Sample {
    constructor(link) {
      const slots = link.horizon + 1;
      const perGroup = () => Array.from({ length: GROUPS }, () => new Float64Array(slots));
      this.link = link;
      this.minimum = minimumBudget(link);
      this.runs = 0;
      this.inOutage = 0; // in the last slot; a ruined run counts too
      this.ruined = new Uint32Array(slots);
      this.histograms = new Uint32Array(slots * BINS);
      this.powerSums = perGroup();
      this.survivors = perGroup();
      this.budgets = new Float64Array(slots);
      this.powers = new Float64Array(slots);

      this.paths = Array.from({ length: PATHS }, (_, run) => this.simulate(run).slice());
      const highest = Math.max(1.5 * this.minimum, ...this.paths.map((path) => Math.max(...path)));
      const step = roundStep(highest / 6);
      this.top = step * Math.ceil((1.05 * highest) / step);
      while (this.runs < PATHS) this.addRun();
    }

    simulate(run) {
      simulateRun(this.link, randomNumbers(this.link.seed, run), this.budgets, this.powers);
      return this.budgets;
    }

    addRun() {
      const budgets = this.simulate(this.runs);
      const powerSums = this.powerSums[this.runs % GROUPS];
      const survivors = this.survivors[this.runs % GROUPS];
      const binsPerBit = BINS / this.top;
      for (let t = 0; t < budgets.length; t++) {
        if (budgets[t] === 0) {
          this.ruined[t] += 1;
        } else {
          const bin = Math.floor(budgets[t] * binsPerBit);
          if (bin < BINS) this.histograms[t * BINS + bin] += 1;
          powerSums[t] += this.powers[t];
          survivors[t] += 1;
        }
      }
      const last = budgets[this.link.horizon];
      if (last < this.minimum || last === 0) this.inOutage += 1;
      this.runs += 1;
    }

    /** How many runs have a budget in each bin, after so many slots. */
    histogram(slot) {
      return this.histograms.subarray(slot * BINS, (slot + 1) * BINS);
    }

    outage(z = Z_95) {
      return proportion(this.inOutage, this.runs, z);
    }

    ruin() {
      return proportion(this.ruined[this.link.horizon], this.runs, Z_95);
    }

    /** The survivors' mean power in each slot, averaged over the slots, as kb.analyze has it. */
    powerDb() {
      const pulls = new Float64Array(GROUPS); // how far each group moves the total
      let total = 0;
      let slots = 0;
      for (; slots < this.link.horizon && this.ruined[slots] < this.runs; slots++) {
        const alive = this.runs - this.ruined[slots];
        let sum = 0;
        for (const sums of this.powerSums) sum += sums[slots];
        const mean = sum / alive;
        total += mean;
        for (let g = 0; g < GROUPS; g++) {
          pulls[g] += (this.powerSums[g][slots] - mean * this.survivors[g][slots]) / alive;
        }
      }
      const relativeError = (Math.hypot(...pulls) * Math.sqrt(GROUPS / (GROUPS - 1))) / total;
      const value = 10 * Math.log10(total / slots);
      const half = (Z_95 * relativeError * 10) / Math.LN10;
      // With less than a survivor for each group, the late slots and the error are unknown.
      const rough = Boolean(this.link.policy) && this.runs - this.ruined.at(-1) < GROUPS;
      return { value, low: value - half, high: value + half, rough };
    }
  }

  Object.assign(Playground, { Sample });
})();
