// Solutions, asides and code stay open when the reader comes back, and open for a link.
(() => {
  "use strict";

  const folds = () => [...document.querySelectorAll("article details")];
  // Read at once, because Sphinx's highlighter empties the state when the page is ready.
  const openBefore = history.state?.openFolds ?? [];

  // The page's entry in the history keeps the numbers of the folds that are open.
  function remember() {
    const openFolds = folds().flatMap((fold, number) => (fold.open ? [number] : []));
    history.replaceState({ ...history.state, openFolds }, "");
  }

  function restore() {
    const all = folds();
    for (const number of openBefore) {
      if (all[number]) all[number].open = true;
    }
  }

  function revealTarget() {
    const target = document.querySelector(":target");
    const fold = target?.closest("details:not([open])");
    if (fold) {
      fold.open = true;
      target.scrollIntoView({ behavior: "instant" });
    }
    remember();
  }

  addEventListener("DOMContentLoaded", restore);
  addEventListener("hashchange", revealTarget);
  document.addEventListener("toggle", remember, true);
})();
