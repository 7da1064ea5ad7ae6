// Simulating in short bursts, so that the page answers the reader between any two of them.
(() => {
  "use strict";
  const { Sample } = Playground;

  const BURST_MS = 10; // well within one frame of the screen
  const REPORT_MS = 150; // numbers that changed faster could not be read
  const GROWTH = 1.5; // of the runs between two reports; on a slow device, painting is dear

  /**
   * Return a function that starts on a link, and drops the work on the one before.
   * `isEnough(sample)` ends the work, and `report(sample, done)` is called as it goes on.
   */
  function runner(isEnough, report) {
    let timer;
    let begun = false;
    return (link) => {
      let sample;
      let reported = { time: -Infinity, runs: 0 };
      function burst() {
        const start = performance.now();
        sample ??= new Sample(link);
        while (!isEnough(sample) && performance.now() < start + BURST_MS) sample.addRun();
        const done = isEnough(sample);
        const isNews = start > reported.time + REPORT_MS && sample.runs > GROWTH * reported.runs;
        if (done || isNews) {
          reported = { time: start, runs: sample.runs };
          report(sample, done);
        }
        if (!done) timer = setTimeout(burst);
      }
      clearTimeout(timer);
      // The first picture does not queue behind the page's other scripts.
      if (begun) timer = setTimeout(burst);
      else burst();
      begun = true;
    };
  }

  Object.assign(Playground, { runner });
})();
