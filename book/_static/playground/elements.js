// Building the page's elements and the ticks of its axes. A string always stays text.
(() => {
  "use strict";

  function filled(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  }

  function html(tag, attributes = {}, ...children) {
    return filled(document.createElement(tag), attributes, children);
  }

  function svg(tag, attributes = {}, ...children) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    return filled(node, attributes, children);
  }

  function box(name, ...children) {
    return html("div", { class: name }, ...children);
  }

  function button(words, onClick) {
    const node = html("button", { type: "button", class: "play-button" }, words);
    node.addEventListener("click", onClick);
    return node;
  }

  /** The first of 1, 2, 5, 10, 20, ... (or 0.1, 0.2, ...) that is at least so large. */
  function roundStep(least) {
    const decade = 10 ** Math.floor(Math.log10(least));
    return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least * (1 - 1e-9));
  }

  /** Round values from 0 to the end, in at most so many steps. */
  function ticks(end, steps) {
    const step = roundStep(end / steps);
    return Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, i) => i * step);
  }

  const NUMERALS = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 10 });

  /** A number as the book writes it, as in 2,000 or −2.5. */
  function numeral(value) {
    return NUMERALS.format(value + 0).replace("-", "−");
  }

  Object.assign(Playground, { html, svg, box, button, roundStep, ticks, numeral });
})();
