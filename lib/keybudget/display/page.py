"""Putting things on a page: of a live notebook, of the built site or of a report."""

import base64
import contextvars
import os
import re
import threading
import time
import uuid
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from . import extra, markup

with extra():
    from IPython import get_ipython
    from IPython.display import display

# `simulate` starts a line of its own after 3 s. The clock comes first, because a new
# output in the middle of that line would leave its first half standing.
_DELAY_SECONDS = 2
_LINE = '<span style="opacity: 0.7; font-size: 0.9em">Running for {:.0f} s …</span>'


def destination() -> str:
    """Return "site" or "report" for a page that is read without a kernel, else ""."""
    where = os.environ.get("KEYBUDGET_OUTPUT", "")
    if where not in ("", "site", "report"):
        raise ValueError(
            f"KEYBUDGET_OUTPUT must be 'site', 'report' or unset, not {where!r}"
        )
    return where


def require_text(name: str, value: Any) -> None:
    """Require a string that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{name} must be some text, not {value!r:.60}")


def in_notebook() -> bool:
    """Return whether there is a front end to display anything."""
    return get_ipython() is not None


@dataclass(frozen=True)
class Caption:
    """The Markdown under a figure or a table, and its number if it has one."""

    kind: str  # "Figure", "Diagram" or "Table"
    words: str
    number: str | None = None

    def __post_init__(self) -> None:
        if self.number is not None:
            # It is text because 7.10, as a float, would be 7.1.
            pattern = r"[A-Z0-9]+(\.[0-9]+)*"
            if not (
                isinstance(self.number, str) and re.fullmatch(pattern, self.number)
            ):
                raise ValueError(
                    f"number must be text like '7.2', not {self.number!r:.60}"
                )
        if self.kind != "Table" or self.words or self.number:
            require_text("caption", self.words)

    @property
    def text(self) -> str:
        """The caption for a front end that shows only plain text."""
        return f"{self.kind} {self.number}. {self.words}" if self.number else self.words

    def figure(self, content: str, classes: str, link: str = "") -> str:
        """Return a ``figure`` element: some HTML, then this caption and a link."""
        anchor = label = ""
        if self.number:
            anchor = f' id="{self.kind.lower()}-{self.number.replace(".", "-")}"'
            label = f'<strong class="kb-number">{self.kind} {self.number}.</strong> '
        if self.words:
            words = markup.to_html(self.words, destination(), inline=True) + link
            content += (
                f'<figcaption style="font-size: 0.9em">{label}{words}</figcaption>'
            )
        style = "margin: 0.5em 0"
        return f'<figure class="{classes}"{anchor} style="{style}">{content}</figure>'

    def markdown(self) -> str:
        """Return the caption for a live notebook."""
        if not self.words:
            return ""
        label = f"**{self.kind} {self.number}.** " if self.number else ""
        words = markup.to_markdown(self.words, inline=True)
        return f'<span style="font-size: 0.9em">{label}{words}</span>'


def picture_caption(words: str, number: str | None, diagram: str | None) -> Caption:
    """Return the caption of a figure or, if ``diagram`` is a number, of a diagram."""
    if diagram is None:
        return Caption("Figure", words, number)
    if number is not None:
        raise ValueError("a picture has either a number or a diagram's number")
    return Caption("Diagram", words, diagram)


def assets(*names: str) -> str:
    """Return styles and scripts for a report; the site loads them once for all."""
    html = ""
    for name in names if destination() == "report" else ():
        tag = "style" if name.endswith(".css") else "script"
        text = (files(__package__) / "static" / name).read_text("utf-8")
        html += f"<{tag}>{text}</{tag}>"
    return html


def publish(forms: dict[str, Any], text: str, png: bytes | None = None) -> None:
    """Display content, given by media type; in a script, print the text.

    The text and the picture stand in where a front end can show nothing better.
    """
    if not in_notebook():
        print(markup.plain(text))
        return
    forms = forms | {"text/plain": markup.plain(text)}
    if png is not None:
        forms["image/png"] = base64.b64encode(png).decode()
    display(forms, raw=True)


def publish_live(
    forms: dict[str, Any], text: str, png: bytes | None, caption: Caption
) -> None:
    """Display a figure in a live notebook, and its caption as an output of its own."""
    if in_notebook():
        publish(forms, text, png)
    publish({"text/markdown": caption.markdown()}, caption.text)


class _Clock:
    """A line under a long cell that counts the seconds, and goes when it ends."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._ended = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, _: object = None) -> None:
        # A front end with a reader offers a keyboard; papermill and nbconvert do not.
        request = self._shell.kernel.get_parent().get("content", {})
        if self._thread is None and request.get("allow_stdin"):
            self._ended.clear()
            # The context tells the kernel which cell the thread writes to. The
            # publisher is taken now, as a cell may swap it to capture its outputs.
            self._thread = threading.Thread(
                target=contextvars.copy_context().run,
                args=(self._tick, self._shell.display_pub),
                daemon=True,
            )
            self._thread.start()

    def stop(self, _: object = None) -> None:
        if self._thread is not None:
            self._ended.set()
            self._thread.join()
            self._thread = None

    def _tick(self, publisher: Any) -> None:
        started, place = time.monotonic(), {"display_id": uuid.uuid4().hex}

        def show(line: str, update: bool) -> None:
            publisher.publish({"text/html": line}, transient=place, update=update)

        if self._ended.wait(_DELAY_SECONDS):
            return
        show(_LINE.format(time.monotonic() - started), update=False)
        while not self._ended.wait(1):
            show(_LINE.format(time.monotonic() - started), update=True)
        show("", update=True)


# Every chapter imports this module in its first cell, and so gets the clock.
_kernel = getattr(get_ipython(), "kernel", None)
if hasattr(_kernel, "get_parent") and not os.environ.get("KEYBUDGET_OUTPUT"):
    _clock = _Clock(get_ipython())
    get_ipython().events.register("pre_run_cell", _clock.start)
    get_ipython().events.register("post_run_cell", _clock.stop)
