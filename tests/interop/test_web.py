"""The web view in headless Chromium."""

import os
import shlex
import shutil

import pytest
from harness import GNMIC, run, tunnel
from playwright.sync_api import expect, sync_playwright

HOSTILE = "<script>alert(1)</script>'\"$(touch owned)"
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message))
        page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request))
        yield page
        browser.close()
    assert not faults


def try_path(page, source, destination, rate):
    page.get_by_label("From").fill(source)
    page.get_by_label("To", exact=True).fill(destination)
    page.locator("[name=rate]").select_option(label=rate)
    page.get_by_role("button", name="Compute").click()


def test_a_set_changes_the_page_and_a_lost_server_is_told(page, demo):
    page.goto(demo.web)
    expect(page.locator("#summary")).to_contain_text("15 tunnels")
    demo.update("/te/tunnels", {"tunnel": [tunnel("Lyon", "Marseille", name=HOSTILE)]})
    page.get_by_role("gridcell", name=HOSTILE).click()
    expect(page.locator("#detail h2")).to_have_text(HOSTILE)
    expect(page.locator("#detail .plot")).to_contain_text("the mode needs")
    demo.update(
        "/networks/network[network-id=europe]/link[link-id=Lyon -> Marseille]/te/te-link-attributes",
        {"admin-status": "down"},
    )
    expect(page.locator("#detail .why")).to_contain_text("Lyon -> Marseille is down")
    expect(page.locator("#summary")).to_contain_text("1 link cut")
    demo.process.terminate()
    expect(page.get_by_role("status")).to_contain_text("Connection lost")


def test_search_sort_layers_and_themes_work_by_keyboard(page, demo):
    page.goto(demo.web)
    rows = page.locator("#tunnel-rows .row")
    page.get_by_role("button", name="GSNR").press("Enter")
    expect(rows.first).to_contain_text("madrid-warsaw")
    page.keyboard.press("/")
    page.keyboard.type("london-")
    expect(rows).to_have_count(1)
    page.locator("#tunnel-rows").press("Enter")
    expect(page.locator("#detail")).to_contain_text("protecting, standing by")
    page.get_by_role("button", name="theme").press("Enter")
    expect(page.locator("html")).to_have_class("dark")
    page.get_by_role("searchbox").fill("")
    page.locator("#network").select_option("europe-otn")
    expect(rows).to_have_count(4)
    expect(page.locator("#axis")).to_contain_text("slot")


def test_the_offered_command_creates_the_tunnel_whatever_the_names(page, demo, tmp_path):
    link = {"link-id": "odd", "source": {"source-node": "Paris"}, "destination": {"dest-node": HOSTILE}}
    back = {"link-id": "ddo", "source": {"source-node": HOSTILE}, "destination": {"dest-node": "Paris"}}
    demo.update("/networks/network[network-id=europe]", {"node": [{"node-id": HOSTILE}], "link": [link, back]})
    page.goto(demo.web)
    expect(page.locator("#summary")).to_contain_text("21 nodes")
    try_path(page, "Paris", "Atlantis", "400G")
    expect(page.locator("#detail .why")).to_contain_text("no node")
    try_path(page, "Paris", HOSTILE, "400G")
    run(
        "sh",
        "-c",
        page.locator("#command").text_content().replace("gnmic", shlex.join(map(str, GNMIC)), 1),
        cwd=tmp_path,
    )
    expect(page.locator("#summary")).to_contain_text("16 tunnels")
    assert "owned" not in os.listdir(tmp_path) and "down" not in page.locator("#summary").text_content()


def test_a_large_network_keeps_the_page_small(page, serve):
    def neighbours(node):
        return [(node + step) % 1000 for step in [1, -1, 40, -40]]

    links = [
        {"link-id": f"{a}-{b}", "source": {"source-node": f"n{a}"}, "destination": {"dest-node": f"n{b}"}}
        for a in range(1000)
        for b in neighbours(a)
    ]
    tunnels = [tunnel(f"n{number % 1000}", f"n{(number + 41) % 1000}", name=f"t{number}") for number in range(20_000)]
    server = serve()
    server.update(
        "/networks/network[network-id=large]",
        {"node": [{"node-id": f"n{node}"} for node in range(1000)], "link": links},
    )
    server.update("/te/tunnels", {"tunnel": tunnels})
    page.goto(server.web)
    expect(page.locator("#summary")).to_contain_text("20,000 tunnels")
    page.locator("#tunnel-rows").press("End")
    expect(page.locator("#detail h2")).to_have_text("t19999")
    assert page.locator(".row").count() < 100
