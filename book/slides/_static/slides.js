// A slider or a Play button that keeps the focus would take the keys and the clicker for itself.
// A click on a slider's label focuses it only after the pointer is up, hence the timeout.
document.addEventListener("pointerup", (event) => {
  if (!event.target.closest?.(".kb-explorer")) return;
  const release = () =>
    document.activeElement.closest(".kb-explorer") && document.activeElement.blur();
  release();
  setTimeout(release);
});

// Printing is laid out by slides.css alone. This class switches off reveal's styles for
// paper, and without "?print-pdf" reveal does not rearrange the slides either.
function setSlider(slider, value) {
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
}
let beforePrint = null; // what the lecturer had on the screen, to be put back afterwards
addEventListener("beforeprint", () => {
  const sliders = [...document.querySelectorAll(".kb-explorer input")];
  beforePrint ??= {
    overview: Reveal.isOverview(),
    values: new Map(sliders.map((slider) => [slider, slider.value])),
  };
  Reveal.toggleOverview(false);
  document.documentElement.classList.add("print-pdf");
  // The slide's words are about the starting values.
  for (const slider of sliders) setSlider(slider, slider.defaultValue);
});
addEventListener("afterprint", () => {
  if (!beforePrint) return;
  document.documentElement.classList.remove("print-pdf");
  for (const [slider, value] of beforePrint.values) setSlider(slider, value);
  Reveal.toggleOverview(beforePrint.overview);
  beforePrint = null;
});
if (/print-pdf/i.test(location.search)) {
  history.replaceState(null, "", location.pathname + location.hash);
}

// A font is fetched when a slide first shows it, and printing does not wait for that.
addEventListener("load", async () => {
  await MathJax.startup.promise; // which declares the fonts of the formulas
  for (const font of document.fonts) font.load();
});

// In a copy of this folder the book is not next door, and links to it become plain text.
addEventListener("DOMContentLoaded", () => {
  const probe = new Image();
  probe.onerror = () => {
    for (const link of document.querySelectorAll('a[href^="../"]')) link.removeAttribute("href");
  };
  probe.src = "../_static/favicon.svg";
});
