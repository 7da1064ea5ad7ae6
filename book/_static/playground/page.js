// Starting the playground in each figure that asks for it, and keeping the address up to date.
(() => {
  "use strict";
  const { html, box, readQuery, writeQuery, sandbox, taster, challenge } = Playground;

  const QUIET_MS = 400; // Safari refuses a page that rewrites its address many times a second

  const { values, faults } = readQuery(location.search);
  let timer;
  const address = {
    values,
    href(anchor) {
      return new URL(writeQuery(this.values) + anchor, location.href).href;
    },
    change(changes) {
      this.values = { ...this.values, ...changes };
      clearTimeout(timer);
      const write = () => history.replaceState(history.state, "", this.href(location.hash));
      timer = setTimeout(write, QUIET_MS);
    },
  };

  for (const figure of document.querySelectorAll("[data-playground]")) {
    const { playground: form, task } = figure.dataset;
    const root = box(`play play-${form}`);
    figure.prepend(box("kb-live", root)); // which hides the still picture
    if (form === "taster") taster(root);
    if (form === "sandbox") sandbox(root, address);
    if (form === "challenge") challenge(root, address, JSON.parse(task));

    // A link to the challenge scrolls past the top of the page, so its fault is shown there.
    const own = faults.filter(
      (fault) => fault.startsWith("“challenge=") === (form === "challenge"),
    );
    if (own.length && form !== "taster") {
      const lines = own.map((fault) => html("p", {}, fault));
      root.before(html("div", { class: "play-faults", role: "alert" }, ...lines));
    }
  }
})();
