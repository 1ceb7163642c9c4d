"""The coordinator's way through the dashboard, in Chromium."""

import shutil

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.fleet.server.ward import PASSWORD, exam, named

CHROMIUM = shutil.which("chromium")
REASON = "=1+1 <script>document.title='ran'</script><b>Aids</b> fitted"


@pytest.fixture
def page(need, account, ward, db, spawn):
    need(CHROMIUM, "Chromium is missing. Run: sudo apt-get install chromium")
    ward.deliver(exam(290, "refer", patient=named("MRN-7"), operator="Al"), exam(291, "refer"))
    server = spawn("dashboard", "--db", db, "--port", 0)
    address = server.stdout.readline().split()[-1]
    assert [each.laddr.ip for each in psutil.Process(server.pid).net_connections()] == ["127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(base_url=address)
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        yield page
        browser.close()
    server.terminate()
    assert server.communicate(timeout=30) == ("", "") and server.returncode == 0


def test_log_in_find_a_baby_close_its_case_and_see_the_audit_entry(page, ward, db):
    def press(name):
        page.get_by_role("button", name=name).click()

    def decide(text, button):
        page.get_by_label("A note, or the reason").fill(text)
        press(button)

    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto("/fleet/babies")
    for password in ("a wrong one", PASSWORD):
        expect(page.locator("body")).not_to_contain_text(named("MRN-7"))
        page.get_by_label("Name").fill("kim")
        page.get_by_label("Password").fill(password)
        press("Log in")
        page.wait_for_load_state()
    expect(page.locator("body")).to_contain_text(named("MRN-7"))

    page.goto("/")
    expect(page.get_by_role("heading", name="awaiting follow-up: 2")).to_be_visible()
    page.get_by_label("Hospital id").fill("mrn-7")
    press("Find")
    expect(page.locator("#state")).to_have_text("rescreen")
    decide("Rang the parents", "Add note")
    expect(page.get_by_role("cell", name="Rang the parents")).to_be_visible()

    ward.deliver(exam(292, "refer", patient=named("MRN-7")))
    decide(REASON, "Close the case")
    expect(page.get_by_role("alert")).to_contain_text("changed while this page was open")
    press("Close the case")
    expect(page.locator("#state")).to_have_text("closed")
    assert list(ward.states()) == ["p"]

    page.get_by_role("link", name="Audit trail").click()
    entry = page.get_by_role("row").filter(has_text="closed")
    expect(entry.get_by_role("cell").nth(1)).to_have_text("Kim")
    expect(entry.get_by_role("cell").last).to_have_text(REASON)
    expect(page).to_have_title("Audit trail")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert f",'{REASON}," in download.value.path().read_text()

    entry.get_by_role("link").click()
    decide("Closed by mistake", "Reopen the case")
    expect(page.locator("#state")).to_have_text("audiology")
    page.get_by_role("link", name="Rates").click()
    expect(page.get_by_role("img", name="REFER, % of ears, by week")).to_be_visible()
    page.get_by_role("link", name="Al", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("screener Al")

    press("Log out")
    expect(page).to_have_title("Log in")
    page.goto("/")
    expect(page).to_have_title("Log in")
    stored = b"".join(path.read_bytes() for path in db.parent.iterdir())
    assert b"mrn-7" not in (stored + " ".join(addresses).encode()).lower()
