"""A server of our own for the tests, and what a user does on its page."""

import base64
import contextlib
import http.client
import subprocess
import sys
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import psutil

_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, data] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(data), (each) => each.charCodeAt(0))], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@contextlib.contextmanager
def serving(root, python=sys.executable):
    command = [str(python), "-m", "wabah", "serve", str(root), "--port", "0", "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            url = process.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:"), url
            yield SimpleNamespace(url=url, root=root, port=urlsplit(url).port, path=urlsplit(url).path, process=process)
        finally:
            for each in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.Error):
                    each.kill()


def ask(server, path, form=None, body=None, headers=None):
    """One request, with the path exactly as given. Redirections are not followed."""
    body = urlencode(form, doseq=True) if form is not None else body
    headers = ({"Content-Type": "application/x-www-form-urlencoded"} if form is not None else {}) | (headers or {})
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        text = response.read().decode(errors="replace")
        return SimpleNamespace(status=response.status, text=text, headers=response.headers)


def settled(server, path):
    """The page, once the work behind it is done."""
    while (found := ask(server, path)).status == 202:
        pass
    return found


def upload(server, name, data):
    """Gives the path of the page that follows."""
    head = f'--edge\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'.encode()
    kind = {"Content-Type": "multipart/form-data; boundary=edge"}
    found = ask(server, server.path + "drop", body=head + data + b"\r\n--edge--\r\n", headers=kind)
    assert found.status == 303, found.text
    return found.headers["Location"]


def drop(page, *paths):
    page.wait_for_load_state()
    with page.expect_navigation():
        page.evaluate(_DROP, [[each.name, base64.b64encode(each.read_bytes()).decode()] for each in paths])


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
