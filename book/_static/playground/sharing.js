// The buttons that copy the page's address and the Python code.
(() => {
  "use strict";
  const { html, box, button, pythonCode } = Playground;

  /** `current()` returns the link and its address. `others` are further buttons for the row. */
  function sharing(current, ...others) {
    const status = html("span", { role: "status" });
    const copied = html("textarea", { readonly: "", wrap: "off", hidden: "" });

    async function copy(what, text) {
      // The text is shown as well, since a browser may refuse the clipboard.
      copied.value = text;
      copied.rows = Math.max(2, text.split("\n").length);
      copied.hidden = false;
      copied.setAttribute("aria-label", `The ${what}`);
      try {
        await navigator.clipboard.writeText(text);
        status.textContent = `The ${what} is copied.`;
      } catch {
        copied.select();
        status.textContent = `Copy the ${what} from the box below.`;
      }
    }

    const row = box(
      "play-buttons",
      ...others,
      button("Copy the address", () => copy("address", current().address)),
      button("Copy as Python", () => copy("code", pythonCode(current().link))),
      status,
    );
    return {
      element: box("play-sharing", row, copied),
      /** Put away what was copied, since the values have changed. */
      show() {
        copied.hidden = true;
        status.textContent = "";
      },
    };
  }

  Object.assign(Playground, { sharing });
})();
