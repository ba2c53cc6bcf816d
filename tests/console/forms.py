"""Fills in a form as a browser would: only with the fields that its page offers."""

import io
from contextlib import contextmanager
from zipfile import ZipFile

from lxml import html

from tests.console.desk import Client, add_users, csv_file


@contextmanager
def console_of(market, *more):
    add_users(market)
    with market.serving(*more) as daemon:
        yield Clerk(daemon, "operator")
    assert "Traceback" not in daemon.log, daemon.log
    market.run("audit")
    market.instance.database.close()


def form_of(page, button):
    found = html.fromstring(page.text).xpath(
        "//main//form[.//button[starts-with(normalize-space(), $text)]]", text=button
    )
    assert found, f"no form has the button {button!r}: {page.words}"
    return found[0]


def marked(page):
    """The one field that a refusal marks, and what is said beside it."""
    assert page.status in (200, 422), page.words
    tree = html.fromstring(page.text)
    [field] = tree.xpath("//*[@aria-invalid='true']")
    assert all("open" in fold.attrib for fold in field.iterancestors("details"))
    said = tree.get_element_by_id(field.get("aria-describedby")).text_content()
    assert "--" not in said, said
    return field.name, said


def alert(page):
    """What a refusal says that marks no field."""
    [banner] = html.fromstring(page.text).xpath("//*[@role='alert' and not(@hidden)]")
    return " ".join(banner.text_content().split())


def unzipped(reply):
    assert reply.status == 200, reply.words
    with ZipFile(io.BytesIO(reply.body)) as archive:
        return {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}


def typed(page, button):
    return dict(form_of(page, button).form_values())


class Clerk(Client):
    def __init__(self, daemon, name):
        super().__init__(daemon, name)
        self.daemon = daemon

    def fill(self, page, button, /, **entered):
        """The address and the values to post. `page` is a reply or an address; bytes are a file."""
        form = form_of(self.get(page) if isinstance(page, str) else page, button)
        values = dict(form.form_values())
        for name, value in entered.items():
            field = form.inputs[name]
            assert field.tag != "select" or value in field.value_options, (value, field.value_options)
            values[name] = csv_file(value) if isinstance(value, bytes) else "on" if value is True else value
        return form.action, values

    def send(self, address, values):
        """The page that follows, once any work that it began has ended."""
        plain = all(isinstance(value, str) for value in values.values())
        reply = (self.post if plain else self.upload)(address, **values)
        return self.follow(self.finished(reply)) if reply.status == 303 else reply

    def submit(self, page, button, /, **entered):
        return self.send(*self.fill(page, button, **entered))

    def does(self, page, button, /, **entered):
        reply = self.submit(page, button, **entered)
        assert reply.status == 200 and 'role="alert" tabindex' not in reply.text, reply.words
        return reply
