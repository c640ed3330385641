import shutil

import pytest

from layercast.orchestrator import report

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def opened(browser):
    """Open a folder's report. The test fails on any console message, error, alert or request."""
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        page.goto(report(folder).as_uri())
        return page

    yield open_report
    address = page.url
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_steps_reveal_requests_upwards_and_then_codes_downwards(opened, stored):
    page = opened(stored())
    requests, labels = page.locator(".request:visible"), page.locator(".label:visible")
    press(page, "Start")
    assert (requests.count(), labels.count()) == (0, 0)
    press(page, "Next")
    assert sorted(page.locator(".acting .name").all_text_contents()) == ["r1", "r2"]
    expect(page.locator(".steps")).to_contain_text("r1 requests 2", use_inner_text=True)
    page.get_by_label("Step").fill("5")
    assert (requests.count(), labels.count()) == (6, 2)
    press(page, "Back")
    assert labels.count() == 0
    press(page, "Result")
    assert labels.count() == 9


def test_play_runs_to_the_result_and_pause_stops_it(opened, stored):
    page = opened(stored())
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    press(page, "Play")
    page.clock.run_for(3000)
    press(page, "Pause")
    page.clock.run_for(60_000)
    expect(page.get_by_label("Step")).to_have_value("2")
    press(page, "Play")
    page.clock.run_for(60_000)
    expect(page.get_by_role("heading", name="Result")).to_be_visible()


def test_the_drawing_zooms_pans_and_follows_a_node(opened, stored):
    page = opened(stored())
    svg, node = page.locator(".canvas svg"), page.locator(".node", has_text="c: relay")

    def view():
        return [float(n) for n in svg.get_attribute("viewBox").split()]

    whole = view()
    node.click()
    assert sorted(page.locator(".node:not(.aside) .name").all_text_contents()) == list("abcs")
    press(page, "Zoom in")
    zoomed = view()
    assert zoomed[2] < whole[2]
    node.drag_to(node, target_position={"x": 2, "y": 2}, force=True)
    assert view()[0] > zoomed[0]
    expect(page.locator(".followed")).to_contain_text("c: relay")
    press(page, "Fit")
    assert view() == whole


def test_a_comparison_shows_all_schemes_and_one_in_detail(opened, stored):
    page = opened(stored("comparison"))
    expect(page.locator(".abreast svg")).to_have_count(2)
    press(page, "steiner")
    detail = page.locator("article:visible")
    expect(detail).to_contain_text("Outcome of steiner")
    assert detail.locator(".idle polygon:visible").count()
    detail.get_by_label("Unused links").uncheck()
    expect(detail.locator(".idle polygon:visible")).to_have_count(0)
    press(page, "Data")
    sent = [int(n) for n in detail.locator(".links td:nth-child(5)").all_text_contents()]
    assert sent == sorted(sent, reverse=True)


def test_pictures_show_and_enlarge(opened, with_receivers):
    page = opened(with_receivers({"r1": {"picture": {"file": "b.jpg", "psnr_db": 30.0}}}))
    page.get_by_alt_text("r1", exact=True).click()
    box = page.locator("dialog img").bounding_box()
    assert (box["width"], box["height"]) == (64, 48)
    press(page, "Close")
    expect(page.locator("dialog")).to_be_hidden()


def test_hostile_names_stay_text(opened, stored, hostile_names):
    sentences = {name: name for name in hostile_names}
    page = opened(stored("hostile", held_back=sentences, failures=hostile_names))
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.locator("option").all_text_contents()[1:] == list(hostile_names)
    assert page.locator(".failures li").all_text_contents() == list(hostile_names)
    assert "<script>" in page.locator(".name").all_text_contents()
    for number, name in enumerate(hostile_names):
        page.get_by_label("Follow a node").select_option(str(number))
        expect(page.locator(".followed")).to_contain_text(name)


def test_a_drawing_too_small_to_read_shows_only_names_until_it_is_zoomed(opened, stored):
    page = opened(stored())
    page.set_viewport_size({"width": 240, "height": 800})
    expect(page.locator(".fact:visible")).to_have_count(0)
    expect(page.locator(".name:visible")).to_have_count(7)
    press(page, "Zoom in")
    press(page, "Zoom in")
    expect(page.locator(".fact").first).to_be_visible()
