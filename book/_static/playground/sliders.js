// A slider for one setting. It shows a value exactly, even one between or beyond its stops.
(() => {
  "use strict";
  const { SETTINGS, html } = Playground;

  /** Return the slider's element, and a function that shows a link's value on it. */
  function slider(name, change, label = SETTINGS[name].label) {
    const { slider: stops, words } = SETTINGS[name];
    const input = html("input", { type: "range", name, "aria-label": label, ...stops });
    const shown = html("b");
    input.addEventListener("input", () => change({ [name]: input.valueAsNumber }));
    return {
      element: html("label", { class: "play-slider" }, html("span", {}, label), shown, input),
      show(link) {
        input.value = link[name];
        input.setAttribute("aria-valuetext", words(link[name]));
        shown.textContent = words(link[name]);
      },
    };
  }

  Object.assign(Playground, { slider });
})();
