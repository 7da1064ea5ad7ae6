// The search page. It looks through passages.js, which tools/publishing/search.py writes.
(() => {
  "use strict";

  const MOST = 60; // results
  const AROUND = 22; // words of an excerpt, on each side of the first match
  const root = new URL("..", document.currentScript.src);
  const FORMULA = /\\\(.*?\\\)/g;

  // A Greek letter, its name and its TeX all count as the name.
  const GREEK = {
    α: "alpha", β: "beta", γ: "gamma", δ: "delta", ε: "epsilon", ζ: "zeta", η: "eta", θ: "theta",
    κ: "kappa", λ: "lambda", μ: "mu", π: "pi", ρ: "rho", σ: "sigma", τ: "tau", φ: "phi", ψ: "psi",
  };
  const TEX_GREEK = new RegExp(`(?<=\\\\(?:var)?)(?:${Object.values(GREEK).join("|")})(?![a-z])`, "gi");
  const named = (text) => text.replace(/[α-ω]/g, (letter) => ` ${GREEK[letter] ?? letter} `);
  const british = (text) => text.replace(/(?<=\p{L}{3}[iy])z(?=e|ing|ation)/gu, "s");
  const folded = (text) => british(named(text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase()));
  const wordsOf = (text) => folded(text).replace(/['’]s\b/g, "").match(/[\p{L}\d]+(?:\.\d+)*/gu) ?? [];
  const plainWords = (text) => wordsOf(text.replace(FORMULA, (tex) => ` ${tex.match(TEX_GREEK)?.join(" ") ?? ""} `));
  // A word matches all that start with its stem, so "policies" finds "policy".
  const stem = (word) => word.replace(/(?<=\p{L}{4})(ies|es|s|y|ing|ed)$/u, "");
  const matches = (word, start) => (/\d$/.test(start) ? word === start : word.startsWith(start));

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  // Writes a text with its matches marked and its formulas ready to be typeset.
  function quote(parent, text, stems) {
    const pieces = text.match(/(?:\\\(.*?\\\)|\S)+/g) ?? [];
    const isHit = (piece) => plainWords(piece).some((w) => stems.some((s) => matches(w, s)));
    const start = Math.max(0, Math.min(pieces.findIndex(isHit) - AROUND, pieces.length - 2 * AROUND));
    const end = start + 2 * AROUND;
    if (start) parent.append("… ");
    for (const piece of pieces.slice(start, end)) {
      if (piece.includes("\\(")) add(parent, "span", { className: "math", textContent: piece });
      else if (isHit(piece)) add(parent, "mark", { textContent: piece });
      else parent.append(piece);
      parent.append(" ");
    }
    if (end < pieces.length) parent.append("…");
  }

  // Returns a section's best passage and its score, if it holds every word.
  function best(section, stems) {
    const has = (words) => stems.every((s) => words.some((w) => matches(w, s)));
    const inRow = (words) => words.some((_, i) => stems.every((s, j) => matches(words[i + j] ?? "", s)));
    const heading = plainWords(section.heading.replace(/^keybudget\.|^\d+\. /, ""));
    const [, opening = ""] = section.passages[0] ?? [];
    if (has(heading)) {
      const score = 4 + (6 * stems.length) / heading.length;
      return { section, anchor: section.anchor, text: opening, score };
    }
    let found;
    for (const [anchor, text] of section.passages) {
      const words = plainWords(text);
      if (!has(words)) continue;
      const opens = stems.every((s, j) => matches(words[j] ?? "", s)); // as a theorem's title does
      const defines = opens && section.page === "book/notation";
      const score = 1 + inRow(words) + opens + defines + 0.5 * section.page.startsWith("notebooks/");
      if (!found || score > found.score) found = { section, anchor, text, score };
    }
    return found;
  }

  async function answer(sections, query, results) {
    const stems = wordsOf(query.replace(/\b(kb|keybudget)\./g, "")).map(stem);
    const found = stems.length ? sections.map((s) => best(s, stems)).filter(Boolean) : [];
    found.sort((a, b) => b.score - a.score);
    const count = found.length === 1 ? "One passage" : `${found.length || "No"} passages`;
    const cut = found.length > MOST ? ` The first ${MOST} follow.` : "";
    add(results, "p", { role: "status", textContent: `${count} found.${cut}` });
    const list = add(results, "ul", { className: "search" });
    for (const { section, anchor, text } of found.slice(0, MOST)) {
      const item = add(list, "li");
      const link = add(item, "a", { href: new URL(`${section.page}.html#${anchor}`, root) });
      const same = section.title === section.heading;
      quote(link, same ? section.title : `${section.title} › ${section.heading}`, []);
      quote(add(item, "p"), text, stems);
    }
    await window.MathJax?.startup?.promise;
    await window.MathJax?.typesetPromise?.([results]);
  }

  addEventListener("DOMContentLoaded", () => {
    const results = document.querySelector(".bd-search-container #search-results");
    const query = new URLSearchParams(location.search).get("q")?.trim();
    if (!results || !query) return;
    document.querySelectorAll("input[name=q]").forEach((input) => (input.value = query));
    window.bookSearch = (sections) => answer(sections, query, results);
    add(document.head, "script", { src: new URL("passages.js", root) });
  });
})();
