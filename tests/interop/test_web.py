"""The web view in headless Chromium."""

import json
import os
import shlex
import shutil

import pytest
from harness import LIGHTPATH, run, tunnel, until
from playwright.sync_api import expect, sync_playwright
from readings import made_up_network, report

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


def lightpath(server, *words):
    return run(LIGHTPATH, *words, "--server", server.address)


def line_of_two_cables(server):
    """From west to east, so that the map has the cable B-C in its right half."""
    nodes = [{"node-id": name, "location": {"latitude": 0, "longitude": east}} for east, name in enumerate("ABC")]
    links = [
        {"link-id": f"{a}-{b}", "source": {"source-node": a}, "destination": {"dest-node": b}}
        for a, b in ["AB", "BA", "BC", "CB"]
    ]
    server.update("/networks/network[network-id=line]", {"node": nodes, "link": links})


def on_map(page, share):
    """The point at this share of the map's width, on the line of `line_of_two_cables`."""
    box = page.locator("#map").bounding_box()
    legend_height = 24
    return {"x": box["width"] * share, "y": (box["height"] - legend_height) / 2}


def expect_colour(page, share, name):
    """Waits until the map has a colour of the theme there."""
    has_it = """([{x, y}, name]) => {
        const pixel = document.getElementById("map").getContext("2d").getImageData(x, y, 1, 1).data;
        const hex = [...pixel.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("");
        return `#${hex}` === getComputedStyle(document.documentElement).getPropertyValue(name);
    }"""
    until(lambda: page.evaluate(has_it, [on_map(page, share), name]))


def test_empty_tables_say_what_to_do(page, serve):
    server = serve()
    page.goto(server.web)
    expect(page.locator("#no-links")).to_be_visible()
    expect(page.locator("#no-tunnels")).to_contain_text("lightpath tunnel add")
    line_of_two_cables(server)
    expect(page.locator("#no-links")).to_be_hidden()
    expect(page.locator("#no-tunnels")).to_be_visible()
    lightpath(server, "tunnel", "add", "t", "A", "B")
    expect(page.locator("#no-tunnels")).to_be_hidden()


def test_the_map_shows_what_each_cut_would_lose_and_a_click_says_whom(page, serve):
    server = serve()
    line_of_two_cables(server)
    lightpath(server, "tunnel", "add", "east", "B", "C", "--rate", "100G")
    page.goto(server.web)
    page.get_by_label("Colour of the links").select_option("loss")
    expect(page.locator("#legend")).to_contain_text("100 Gbit/s lost if cut")
    expect_colour(page, 0.7, "--risk-2")
    expect_colour(page, 0.3, "--risk-0")

    page.locator("#map").click(position=on_map(page, 0.8))
    expect(page.locator("#detail")).to_contain_text("A cut here would lose 1 tunnel, 100 Gbit/s")
    lightpath(server, "tunnel", "add", HOSTILE, "A", "C", "--rate", "400G")
    expect(page.locator("#detail")).to_contain_text("2 tunnels, 500 Gbit/s")
    expect(page.locator("#legend")).to_contain_text("500 Gbit/s lost if cut")
    assert "0 down" in lightpath(server, "link", "list")

    page.locator("#impacts").get_by_role("button", name=HOSTILE).click()
    expect(page.locator("#detail h2")).to_have_text(HOSTILE)


def test_a_link_shows_its_line_and_the_detours_of_its_cut(page, demo):
    page.goto(demo.web)
    page.get_by_role("searchbox").fill("Amsterdam -> London")
    page.locator("#spectrum-rows").press("Enter")
    expect(page.locator("#impacts")).to_have_text("london-frankfurt switched London – Paris – Frankfurt")

    line = json.loads(lightpath(demo, "link", "show", "Amsterdam -> London", "--json"))["line"]
    for symbol, kind in [(".amplifier", "amplifier"), (".fibre", "fiber")]:
        count = sum(element["kind"] == kind for element in line)
        assert count > 3
        expect(page.locator(f".profile {symbol}")).to_have_count(count)
    page.reload()
    page.get_by_role("button", name="London → Amsterdam").click()
    expect(page.locator("#detail h2")).to_have_text("London → Amsterdam")


def test_health_is_shown_and_filtered_and_a_blocked_tunnel_has_its_nearest_miss(page, demo):
    mode = {"wdm-constraint": {"transceiver-constraint": {"operational-modes": ["coherent/800G"]}}}
    demo.update("/te/tunnels/tunnel[name=far]", tunnel("London", "Madrid", **mode))
    lightpath(demo, "report", "link", "London -> Amsterdam", "down", "--both")
    page.goto(demo.web)
    expect(page.locator("#summary")).to_contain_text("1 down · 1 at risk")
    rows = page.locator("#tunnel-rows .row")
    health = page.get_by_label("Show the tunnels of this health")
    health.select_option(label="In trouble")
    expect(rows).to_contain_text(["blocked", "unprotected"])
    expect(rows).to_have_count(2)
    health.select_option("degraded")
    expect(page.locator("#no-match")).to_be_visible()
    health.select_option("blocked")
    expect(rows).to_have_count(1)

    page.locator("#tunnel-rows").press("Enter")
    expect(page.locator("#detail h3")).to_have_text("London – Paris – Bordeaux – Madrid · nearest miss")
    expect(page.locator("#advice")).to_contain_text("4.10 dB of margin is missing")
    expect(page.locator(".plot circle.miss")).to_have_count(3)
    expect(page.locator("#detail .plot")).to_contain_text("with all margins")


def test_a_path_that_is_tried_in_vain_is_drawn_as_its_nearest_miss(page, serve):
    server = serve()
    line_of_two_cables(server)
    # The band holds 96 slots of 50 GHz.
    server.update("/te/tunnels", {"tunnel": [tunnel("B", "C", name=f"t{number}") for number in range(96)]})
    page.goto(server.web)
    expect(page.locator("#summary")).to_contain_text("96 tunnels")
    try_path(page, "A", "C", "Fastest")
    expect(page.locator("#advice")).to_contain_text("link B-C is too full")

    has_miss = """() => {
        const map = document.getElementById("map");
        const pixels = map.getContext("2d").getImageData(0, 0, map.width / 2, map.height).data;
        return pixels.some((red, at) => at % 4 === 0 && red === 0xc2 && pixels[at + 1] === 0x3b);
    }"""
    until(lambda: page.evaluate(has_miss))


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
    expect(page.locator("#detail h3").first).to_contain_text("working, down")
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
    command = page.locator("#command").text_content()
    run("sh", "-c", command.replace("lightpath", shlex.quote(str(LIGHTPATH)), 1), cwd=tmp_path)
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


def test_a_soft_failure_shows_on_the_map_and_in_its_links_panel(page, serve):
    server = serve()
    mode = {"name": "m", "bit-rate": 100, "symbol-rate": 32, "slot-width": 50, "required-osnr": 10}
    server.update("/networks", {"network": [made_up_network("line", ["AB", "BC"], [mode])]})
    line_of_two_cables(server)
    for name in "tuv":
        lightpath(server, "tunnel", "add", name, "B", "C")
    page.goto(f"{server.web}#network=line")
    for db in [21, 19]:
        report(server, [{"tunnel": name, "direction": "forward", "gsnr_db": db} for name in "tuv"])
    expect(page.locator("#summary")).to_contain_text("1 soft failure")
    has_mark = """() => {
        const map = document.getElementById("map");
        const {data} = map.getContext("2d").getImageData(map.width / 2, 0, map.width / 2, map.height);
        return data.some((red, at) => at % 4 === 0 && red === 0xc2 && data[at + 1] === 0x3b);
    }"""
    until(lambda: page.evaluate(has_mark))
    page.goto(f"{server.web}#network=line&link=B-C")
    expect(page.locator("#detail")).to_contain_text("the noise here has risen by 2.0 dB. Fallen: t, u, v")
