"""The site's page on packets, in Chromium with no network. `make test-browser` runs this."""

import shutil
import zlib

import pytest
from cobs import cobs
from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait
from support import ROOT

import elision


@pytest.fixture(scope="module")
def browser():
    if (driver := shutil.which("chromedriver")) is None:
        pytest.exit("On Debian, run: apt install chromium chromium-driver", returncode=1)
    options = webdriver.ChromeOptions()
    for flag in "--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND":
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.set_window_size(1200, 1200)
        yield chrome


@pytest.fixture
def page(browser):
    browser.get((ROOT / "build/site/link/try-packets.html").as_uri())
    WebDriverWait(browser, 60).until(lambda _: buttons(browser, "elision"))
    yield browser
    assert browser.get_log("browser") == []


def buttons(page, scheme):
    return page.find_elements("css selector", f"#{scheme}-bytes button")


def outcome(page, scheme):
    return page.find_element("id", f"{scheme}-outcome").text


def type_in(page, message):
    field = page.find_element("id", "message")
    field.clear()
    field.send_keys(message)


def test_the_bytes_are_those_of_the_library_and_of_cobs(page):
    type_in(page, "21 °C")
    payload = "21 °C".encode()
    shown = [
        bytes(int(one.text, 16) for one in buttons(page, name)) for name in ("elision", "cobs")
    ]
    assert shown[0] == elision.PacketEncoder(11).encode(payload)
    assert shown[1] == cobs.encode(payload + zlib.crc32(payload).to_bytes(4, "little")) + b"\0"


def test_clicks_delete_bytes_and_only_the_packet_comes_back(page):
    message = "<b>valve</b> 3 is open, and 4 is shut"
    type_in(page, message)
    assert message in outcome(page, "cobs")
    for position in 2, 9, 20, 31:
        buttons(page, "elision")[position].click()
    assert message in outcome(page, "elision")
    assert "4 dropped bytes" in outcome(page, "elision")
    assert outcome(page, "cobs").startswith("Lost")
    buttons(page, "cobs")[14].click()
    assert outcome(page, "elision").startswith("Lost")
    page.find_element("id", "restore").click()
    assert message in outcome(page, "cobs")


def test_a_message_that_is_too_long_is_refused(page):
    type_in(page, "é" * 109)
    assert "at most 216" in outcome(page, "elision")
