import asyncio
import re
import time

import httpx
import pytest

from edge_app.fleet.server.accounts import LOGIN_S, Accounts
from edge_app.fleet.server.programme import audit
from edge_app.fleet.server.web.dashboard import make_app
from tests.fleet.server.ward import KEY, PASSWORD, exam, ward_at

BABY = "/-/baby?patient=secret-baby"
PAGES = [
    *("/", BABY, "/-/exam?id=x", "/-/rates", "/-/audit", "/-/unit?name=a", "/.json", "/fleet"),
    *("/fleet.json?sql=select+*+from+babies", "/fleet/babies.csv?_stream=on", "/fleet/exams.json"),
    *("/fleet/exams/x", "/-/databases.json", "/-/static/app.css", "/-/login/../../fleet.db"),
]


class Browser:
    def __init__(self, db):
        self._transport = httpx.ASGITransport(make_app(db, loopback_only=True))
        self.cookies = httpx.Cookies()

    def ask(self, address, form=None, **headers):
        async def send():
            options = {"base_url": "http://localhost", "cookies": self.cookies.jar}
            async with httpx.AsyncClient(transport=self._transport, **options) as client:
                method = "GET" if form is None else "POST"
                return await client.request(method, address, data=form, headers=headers)

        return asyncio.run(send())

    def hidden(self, address):
        return dict(re.findall(r'"hidden" name="(\w+)" value="(.*?)"', self.ask(address).text))

    def submit(self, address, **fields):
        return self.ask(address, self.hidden(address) | fields)

    def log_in(self, password=PASSWORD, **fields):
        return self.submit("/-/login", name="Kim", password=password, **fields)


@pytest.fixture
def browser(ward, db):
    ward.deliver(exam(290, "refer", patient="secret-baby", id="x"))
    with ward.archive.transaction():
        ward.archive.db.execute("INSERT INTO units (unit, last_seen_at) VALUES ('a', '2020-01-01')")
    return Browser(db)


def test_from_the_first_account_on_nothing_is_served_without_a_login(browser, request):
    assert "secret-baby" in browser.ask("/").text
    request.getfixturevalue("account")
    for address in PAGES:
        for accept, status in (("*/*", 403), ("text/html", 303)):
            page = browser.ask(address, accept=accept)
            assert (page.status_code, page.text) == (status, "Log in at /-/login first.")
    browser.log_in()
    assert {browser.ask(address).status_code for address in PAGES[:-1]} == {200}


def test_no_hash_and_no_key_is_served_even_after_a_login(account, browser, ward, db):
    browser.log_in()
    tables = ward.archive.db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    addresses = [f"/fleet/{name}.csv?_stream=on" for (name,) in tables]
    addresses += ["/-/databases.json", "/-/settings.json", "/-/metadata.json", "/-/actor.json"]
    served = "".join(browser.ask(address).raise_for_status().text for address in addresses)
    [(_, hashed)] = Accounts(db).dump()
    assert "logged in" in served
    for secret in (hashed[-32:], KEY.decode(), PASSWORD, browser.cookies["wavefive"]):
        assert secret not in served
    assert browser.ask("/fleet.json?sql=select+*+from+accounts").status_code == 400


@pytest.mark.parametrize(
    "address",
    [
        "/fleet?sql=select+*+from+babies+where+patient=MRN7",
        "/fleet.json?sql=select+'MRN7';select+2",
        "/fleet/babies/MRN7",
    ],
)
def test_a_bad_query_is_answered_and_not_logged(address, browser, capsys):
    assert browser.ask(address).status_code == 400
    assert capsys.readouterr() == ("", "")


def test_without_a_login_or_the_forms_token_nothing_is_changed(account, browser, ward):
    close = {"action": "close", "text": "Moved away"}
    before_login = browser.hidden("/-/login")
    assert browser.ask(BABY, before_login | close).status_code == 403
    assert browser.ask("/-/login", {"name": "Kim", "password": PASSWORD}).status_code == 403
    browser.log_in()
    form = browser.hidden(BABY) | close
    for token in ("", "é", before_login["csrftoken"]):
        assert browser.ask(BABY, form | {"csrftoken": token}).status_code == 403
    assert browser.ask("/-/search", {"id": "secret-baby"}).status_code == 403
    assert browser.ask(BABY, form, **{"sec-fetch-site": "same-site"}).status_code == 403
    assert browser.ask(BABY, form | {"text": " "}).status_code == 400
    assert browser.ask(BABY, form | {"text": "x" * 70_000}).status_code == 413
    assert ward.listed()
    assert browser.ask(BABY, form).status_code == 303
    assert not ward.listed()


def test_without_accounts_it_can_be_searched_but_not_changed(browser, ward):
    form = browser.hidden(BABY) | {"action": "close", "text": "Moved away", "id": "secret-baby"}
    assert browser.ask("/-/search", form).headers["location"] == BABY
    for address in (BABY, "/-/unit?name=a"):
        assert browser.ask(address, form).status_code == 403
    assert ward.archive.db.execute("SELECT * FROM audit").fetchall() == []


@pytest.mark.parametrize("end", ["logout", "new password", "removal", "time"])
def test_a_login_ends(end, account, browser, db, monkeypatch):
    browser.log_in()
    token = browser.hidden("/")
    later_s = time.time() + LOGIN_S + 1
    {
        "logout": lambda: browser.ask("/-/logout", token),
        "new password": lambda: Accounts(db).set_password("Kim", "another one"),
        "removal": lambda: Accounts(db).remove("Kim"),
        "time": lambda: monkeypatch.setattr("time.time", lambda: later_s),
    }[end]()
    assert browser.ask("/").status_code == 403


def test_wrong_passwords_lead_to_a_wait(account, browser):
    assert [browser.log_in("wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert browser.log_in().status_code == 429


def test_a_login_leads_only_to_the_dashboards_own_pages(account, browser):
    assert browser.log_in(next="//elsewhere.invalid/").headers["location"] == "/"


def test_losing_the_accounts_does_not_open_the_dashboard(account, ward, db):
    with ward.archive.transaction():
        audit.record(ward.archive.db, "account added", "root", "Kim")
    Accounts(db).path.unlink()
    assert Browser(db).ask("/").status_code == 403


def test_a_database_that_is_replaced_is_the_one_shown(tmp_path):
    for name in ("first", "second"):
        with ward_at(tmp_path / name) as ward:
            ward.deliver(exam(1, "refer", patient=f"{name}-baby"))
    browser = Browser(tmp_path / "first")
    assert "first-baby" in browser.ask("/first/babies.json").text
    (tmp_path / "first").unlink()
    assert browser.ask("/").status_code == 503
    (tmp_path / "second").rename(tmp_path / "first")
    assert all("second-baby" in browser.ask(page).text for page in ("/", "/first/babies.json"))


def test_a_unit_is_retired_and_put_back_from_its_page(account, browser):
    browser.log_in()
    for action, attention in (("retire", False), ("undo", True)):
        assert browser.submit("/-/unit?name=a", action=action, text="Repair").status_code == 303
        assert ("need attention: 1" in browser.ask("/").text) == attention


def test_the_list_goes_on_from_page_to_page(browser, ward):
    ward.deliver(*(exam(n, "refer", patient=f"b{n}") for n in range(60)))
    pages = [browser.ask(f"/?page={n}").text.split('id="units"')[0] for n in ("²", 2)]
    shown = [name for page in pages for name in re.findall(r'patient=([\w-]+)"', page)]
    assert shown == [baby["patient"] for baby in ward.listed()] and len(shown) == 61
    assert ["Next page" in page for page in pages] == [True, False]
