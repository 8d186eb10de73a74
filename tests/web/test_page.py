import http.client
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from lifelink_host.client import protocol
from lifelink_host.signals import motion, pulse
from lifelink_host.web.server import PAGE
from support import LIFELINK, simulate

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=20000)


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("LIFELINK_TEST_BROWSER") or next(
        filter(None, map(shutil.which, BROWSERS)), None
    )
    if not found and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH, or in LIFELINK_TEST_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 375, "height": 740}), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


@pytest.fixture
def simulator():
    command = [LIFELINK, "sim", "live", "--web", "--port", "0", "--speed", "4"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        process.address = process.stderr.readline().split()[4]
        yield process
        process.kill()


def test_the_simulator_drives_the_page(page, simulator):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(simulator.address)
    expect(page.locator("#bpm")).to_have_text("72")
    expect(page.locator("#spo2")).to_have_text("97")
    expect(page.locator("#sound")).to_contain_text("Peak 118 Hz")
    expect(page.locator("#battery")).to_have_text("70 %")
    assert "mlon=-0.0005" in page.get_attribute("#map", "href")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for button, where, text in (
        ("Tremble", "#movement", "Tremor, 4.2 Hz"),
        ("Lift the finger", "#confidence", "No contact"),
        ("Unplug the IMU", "#trouble", "fall: blind"),
        ("Plug it in", "#health", "fall: ok"),
        ("Walk", "#movement", "No symptoms"),
        ("Fall", "#alarm-title", "Fall: alarm in"),
    ):
        page.get_by_role("button", name=button, exact=True).click()
        expect(page.locator(where)).to_contain_text(text)
    assert page.locator("#alarm").bounding_box() == {"x": 0, "y": 0, "width": 375, "height": 740}
    expect(page.locator("#countdown")).to_have_text("ALARM")
    page.click("#acknowledge")
    expect(page.locator("#alarm")).to_be_hidden()
    simulator.kill()
    expect(page.locator("#link")).to_contain_text("LINK LOST")
    expect(page.locator("#pulse-card")).to_have_attribute("data-age", "stale")
    assert all(url.startswith(simulator.address) for url in requests)


def firmware_packets():
    """What the real firmware sends to a client, up to an alarm."""
    sim = simulate("imu,max30102,fall,vitals,alert,ble", {"alert_countdown": 1})
    sim.world.play(0, pulse.finger(88))
    sim.world.play(3, motion.falling())
    for step in (["connect"], ["pair"], ["subscribe", protocol.DATA]):
        sim.at(1, "ble", *step)
    for half in range(3, 36):
        sim.at(half / 2, "ble", "write", protocol.CONTROL, protocol.more().hex())
    return [
        list(bytes.fromhex(e["data"])) for e in sim.record(18).of("ble") if e["what"] == "notify"
    ]


def test_web_bluetooth_with_a_stand_in_for_the_browsers_radio(page):
    page.add_init_script(path=Path(__file__).with_name("fake_bluetooth.js"))
    page.goto((PAGE / "index.html").as_uri())
    expect(page.locator("#link")).to_contain_text("NO LINK")
    page.click("#connect")
    page.wait_for_function("fake.written.length > 0")
    packets = firmware_packets()
    markup = [5, 0, 1, 1, *b"<img src=x>"]
    page.evaluate("packets => packets.forEach(fake.notify)", [*packets, [0], [77, 1], markup])
    expect(page.locator("#bpm")).to_have_text("88")
    expect(page.locator("#countdown")).to_have_text("ALARM")
    expect(page.locator("#health")).to_contain_text("<img src=x>: fault")
    expect(page.locator("#device")).to_have_text("<b>LifeLink</b>")
    assert page.locator("img, b").count() == 0
    page.click("#acknowledge")
    alarm = protocol.Decoder().decode(bytes([p for p in packets if p[0] == 0][-1]))
    page.wait_for_function(
        "sent => fake.written.includes(sent)",
        arg=",".join(map(str, protocol.acknowledge(alarm["id"]))),
    )
    page.evaluate("fake.drop()")
    expect(page.locator("#alarm-link")).to_contain_text("LINK LOST")
    page.wait_for_function("fake.connections === 2")


def test_the_server_refuses_other_origins(simulator):
    own = simulator.address.rstrip("/")

    def status(method, path, **headers):
        connection = http.client.HTTPConnection(own.removeprefix("http://"), timeout=10)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    assert (status("GET", "/"), status("POST", "/do/walk", Origin=own)) == (200, 200)
    assert status("POST", "/do/fall", Origin="http://elsewhere.example") == 403
    assert status("POST", "/do/fall") == 403
    assert status("GET", "/events", Origin="null") == 403
    assert status("GET", "/", Host="elsewhere.example") == 403
    assert status("GET", "/../server.py") == 404
    assert status("POST", "/do/nothing", Origin=own) == 400
