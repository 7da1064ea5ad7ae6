// Gives an explorer a button that runs through the values of its first slider.
(() => {
  "use strict";

  const FILM_MILLISECONDS = 9000; // from the first value to the last
  const SLOWEST_FRAME = 700; // milliseconds, for a slider with few values

  function addButton(figure) {
    const slider = figure.querySelector(".kb-slider input");
    if (!slider || figure.querySelector(".kb-play")) return;
    const readout = figure.querySelector(".kb-readout");
    const last = Number(slider.max);
    const button = document.createElement("button");
    button.type = "button";
    button.className = "kb-play";
    figure.querySelector(".kb-sliders").prepend(button);

    let timer = null;
    let resumes = false; // the first press starts from the beginning

    function goTo(index) {
      slider.value = index;
      slider.dispatchEvent(new Event("input"));
    }

    function pause() {
      clearInterval(timer);
      timer = null;
      button.textContent = "Play";
      button.classList.remove("kb-playing");
      readout.setAttribute("aria-live", "polite");
    }

    function play() {
      // A screen reader would fall far behind if it read out every frame.
      readout.setAttribute("aria-live", "off");
      button.textContent = "Pause";
      button.classList.add("kb-playing");
      if (!resumes || slider.valueAsNumber === last) goTo(0);
      resumes = true;
      timer = setInterval(
        () => {
          goTo(slider.valueAsNumber + 1);
          if (slider.valueAsNumber === last) pause();
        },
        Math.min(SLOWEST_FRAME, FILM_MILLISECONDS / last),
      );
    }

    button.addEventListener("click", () => (timer === null ? play() : pause()));
    // A reader who takes hold of the slider stops the film.
    slider.addEventListener("input", (event) => event.isTrusted && pause());
    pause();
  }

  function addButtons() {
    for (const figure of document.querySelectorAll(".kb-film")) addButton(figure);
  }

  // The sliders are made by explorer.js, whose turn comes before the timer's.
  if (document.readyState === "loading") {
    addEventListener("DOMContentLoaded", () => setTimeout(addButtons));
  } else {
    addButtons();
  }
})();
