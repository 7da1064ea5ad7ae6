// Seeded random numbers. Math.random takes no seed, and a link should show everyone one picture.
(() => {
  "use strict";

  const WARM_UP = 20; // draws after which neighbouring seeds have nothing in common

  /** One run's own source of numbers between 0 and 1, by Doty-Humphrey's generator SFC32. */
  function randomNumbers(seed, run) {
    const state = Int32Array.of(0, run, seed, 1); // three words, and a counter
    function next() {
      const word = (state[0] + state[1] + state[3]) | 0;
      state[0] = state[1] ^ (state[1] >>> 9);
      state[1] = state[2] + (state[2] << 3);
      state[2] = ((state[2] << 21) | (state[2] >>> 11)) + word;
      state[3] += 1;
      return ((word >>> 0) + 0.5) / 2 ** 32; // never 0, whose logarithm is infinite
    }
    for (let i = 0; i < WARM_UP; i++) next();
    return next;
  }

  Object.assign(Playground, { randomNumbers });
})();
