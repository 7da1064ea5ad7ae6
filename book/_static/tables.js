// A table that is too wide for a phone becomes a list, with each cell beside its heading.
(() => {
  const phone = matchMedia("screen and (max-width: 540px)");

  // The headings are copied as they are drawn, so that their formulas stay typeset.
  function label(table) {
    const headings = table.querySelectorAll("thead th");
    for (const cell of table.querySelectorAll("td")) {
      const heading = document.createElement("span");
      heading.className = "book-heading";
      heading.append(...(headings[cell.cellIndex]?.cloneNode(true).childNodes ?? []));
      const value = document.createElement("span");
      value.append(...cell.childNodes);
      cell.append(heading, value);
    }
  }

  function fit(table) {
    table.classList.remove("book-listed");
    const frame = table.parentElement;
    if (!phone.matches || frame.scrollWidth <= frame.clientWidth + 1) return;
    if (!table.querySelector(".book-heading")) label(table);
    table.classList.add("book-listed");
  }

  async function fitAll() {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    document.querySelectorAll("article table:not(.book-stacked)").forEach(fit);
  }

  addEventListener("load", fitAll);
  addEventListener("orientationchange", fitAll);
  phone.addEventListener("change", fitAll);
  document.addEventListener("toggle", fitAll, true); // a folded table has no width
})();
