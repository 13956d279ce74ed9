"""Drive headless Chromium through its DevTools pipe, which needs no driver and no socket."""

import json
import os
import select
import subprocess
import sys
import time

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--remote-debugging-pipe", "--window-size=1280,900"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# Chromium reads commands from descriptor 3, and answers on 4.
LAUNCH = "import os, sys; os.dup2(0, 3); os.dup2(1, 4); os.dup2(2, 1); os.execv(sys.argv[1], sys.argv[1:])"  # noqa: E501
PATIENCE = 120  # seconds
KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, "ArrowUp": 38, "ArrowDown": 40}
# Two frames let the events of the last action run first.
IS_IDLE = """new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() =>
    done(document.readyState == "complete" && !document.querySelector("[aria-busy=true]")))))"""


class Browser:
    def __init__(self, chromium, profile):
        self._process = subprocess.Popen(
            [sys.executable, "-c", LAUNCH, chromium, *FLAGS, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self._unread, self._sent, self._session, self._events = b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.send(f"{domain}.enable")

    def close(self):
        self._process.terminate()
        self._process.communicate(timeout=PATIENCE)

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE)[0], "Chromium hangs"
            data = self._process.stdout.read(2**20)
            assert data, "Chromium has quit"
            self._unread += data
        text, self._unread = self._unread.split(b"\0", 1)
        self._events.append(json.loads(text))
        return self._events[-1]

    def send(self, method, **params):
        self._sent += 1
        command = {"id": self._sent, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def events(self, method):
        """Those since the page was opened."""
        return [event["params"] for event in self._events if event.get("method") == method]

    def open(self, path, state=""):
        """Afresh, even if it is open already."""
        for url in ("about:blank", f"{path.as_uri()}#{state}".rstrip("#")):
            self.load("Page.navigate", url=url)

    def visit(self, path, state=""):
        """Go to this state of a page, and load the page only if it is not the one that is open."""
        if not self.evaluate("location.href").startswith(path.as_uri()):
            return self.open(path, state)
        self.evaluate(f"location.hash = {json.dumps(state)}")
        return self.settle()

    def load(self, method, **params):
        self._events.clear()
        self.send(method, **params)
        while not self.events("Page.loadEventFired"):
            self._receive()
        self.settle()

    def step(self, steps):
        """Through the history: −1 is Back."""
        history = self.send("Page.getNavigationHistory")
        entry = history["entries"][history["currentIndex"] + steps]
        self._events.clear()
        self.send("Page.navigateToHistoryEntry", entryId=entry["id"])
        while not self.events("Page.frameStoppedLoading") + self.events("Page.frameNavigated"):
            self._receive()
        self.settle()

    def settle(self):
        """Wait until the page has drawn what was asked of it, or has failed."""
        deadline = time.monotonic() + PATIENCE
        while not self.evaluate(IS_IDLE) and not self.events("Runtime.exceptionThrown"):
            assert time.monotonic() < deadline, "the page stays busy"

    def evaluate(self, expression):
        options = {"returnByValue": True, "awaitPromise": True}
        answer = self.send("Runtime.evaluate", expression=expression, **options)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        """Of the matching elements that can be seen, with white space collapsed."""
        found = self.evaluate(f"{_visible(selector)}.map(e => e.innerText ?? e.textContent)")
        return [" ".join(text.split()) for text in found]

    def click(self, selector):
        """With the mouse, so a hidden or covered element does not react."""
        element = f"{_visible(selector)}[0]"
        self.evaluate(f"{element}.scrollIntoView({{block: 'center'}})")
        box = self.evaluate(f"{element}.getClientRects()[0].toJSON()")
        at = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **at)
        self.settle()

    def type(self, selector, text):
        """In place of what the field holds."""
        self.evaluate(f"{_visible(selector)}[0].select(), {_visible(selector)}[0].focus()")
        self.send("Input.insertText", text=text)
        self.settle()

    def press(self, *keys):
        for key in keys:
            codes = {"key": key, "windowsVirtualKeyCode": KEY_CODES[key]}
            self.send(
                "Input.dispatchKeyEvent", type="keyDown", text="\r" * (key == "Enter"), **codes
            )
            self.send("Input.dispatchKeyEvent", type="keyUp", **codes)
            self.settle()

    def downloaded(self, selector, folder):
        """The file that a click on this gives."""
        before = set(folder.iterdir())
        self.send("Page.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        self._events.clear()
        self.click(selector)
        while "completed" not in [event["state"] for event in self.events("Page.downloadProgress")]:
            self._receive()
        (path,) = set(folder.iterdir()) - before
        return path


def _visible(selector):
    return (
        f"[...document.querySelectorAll({json.dumps(selector)})].filter(e => e.checkVisibility())"
    )
