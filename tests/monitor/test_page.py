import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from controller import Decoder
from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection
from firmware_sim.workbench import Plan
from tests.support import ROOT, coax, eventually, missing_tool, ports, trained

pytestmark = pytest.mark.browser
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing_tool("the browser tests need chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A phone. Any script error, or request to another address, fails the test."""
    phone, problems = browser.new_page(viewport={"width": 360, "height": 740}), []
    phone.on("pageerror", lambda error: problems.append(error))
    phone.on(
        "request", lambda r: r.url.startswith(("http://127.0.0.1:", "file:")) or problems.append(r)
    )
    yield phone
    phone.close()
    assert problems == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_page_follows_the_arm_and_names_a_fault(page, serve, simulator, model_file):
    run, link = serve("run", model_file, *ports(simulator), token="sixteen-or-more-letters")
    page.goto(link)
    expect(page.locator("#state")).to_have_text("Ready")
    before = [page.locator("#drawing").inner_html()]
    page.click("#other-view")
    before.append(page.locator("#signals").screenshot())
    assert coax(simulator, "hand_open")
    expect(page.locator("#joints output").first).not_to_have_text("0°")
    expect(page.locator("#confidence output").nth(1)).to_have_text(re.compile(r"(9\d|100) %"))
    assert page.locator("#drawing").inner_html() != before[0]
    assert page.locator("#signals").screenshot() != before[1] and fits(page)
    simulator.inject(Injection("rail", for_s=999, channel=2))
    expect(page.locator("#cause")).to_contain_text("channel railed: ch2")
    expect(page.locator("#signals output")).to_have_text(["ok", "railed", "ok", "ok"])
    run.terminate()
    expect(page.locator("#state")).to_have_text("No connection")
    page.click("#stop")
    expect(page.locator("#error")).to_contain_text("Stop did not get through")


def test_stop_holds_until_released_even_across_a_reload(page, serve, simulator, model_file):
    page.goto(serve("run", model_file, *ports(simulator))[1])
    assert coax(simulator, "hand_open")
    page.dblclick("#stop")
    expect(page.locator("#state")).to_have_text("Stopped")
    page.reload()
    expect(page.locator("#stop")).to_have_text("Stopped")
    assert not coax(simulator, "hand_close", seconds=1) and fits(page)
    page.click("#release")
    assert coax(simulator, "hand_close")


def test_labels_are_text_on_the_page_and_in_a_report(
    page, serve, simulator, myoctl, tmp_path, recording_file
):
    renamed = ["--labels", "pronation=<img><b>,supination=$\\x$"]
    model, report = tmp_path / "<b>.npz", tmp_path / "report.html"
    myoctl("train", recording_file, *renamed, "-o", model)
    page.goto(serve("run", model, *ports(simulator))[1])
    expect(page.locator("#confidence")).to_contain_text("<img><b>")
    assert page.locator("img").count() == 0 and fits(page)

    myoctl("evaluate", model, recording_file, *renamed, "--report", report)
    page.goto(report.as_uri())
    expect(page.locator("h1")).to_contain_text("<b>.npz")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


def test_a_calibration_led_from_the_page(page, serve, simulator, model_file, tmp_path):
    model = shutil.copy(model_file, tmp_path / "arm.npz")
    (folder := tmp_path / "arm-takes").mkdir()
    (folder / "plan.yaml").write_text("{motions: [hand_open], repetitions: 2}")
    page.goto(serve("run", model, *ports(simulator))[1])
    expect(page.locator("#state")).to_have_text("Ready")
    page.click("#other-view")
    for box in page.locator("#choices input").all():
        box.set_checked(box.get_attribute("value") == "elbow_flexion")
    page.select_option("#mode", "resume")
    page.click("#calibrate")
    expect(page.locator("#state")).to_have_text("Calibrating")
    simulator.take_log()

    def follow_the_prompts():
        simulator.intend("elbow_flexion" if "Hold" in page.inner_text("#cue-text") else "rest")
        return page.is_visible("#accept")

    assert eventually(follow_the_prompts, 180) and fits(page)
    assert not any(moving for *_, moving in simulator.take_log().drives)
    assert model.read_bytes() == model_file.read_bytes()
    page.click("#accept")
    expect(page.locator("#confidence > span")).to_have_text(["elbow flexion", "rest"])
    assert coax(simulator, "elbow_flexion") and simulator.motors().positions[4] > 0
    assert Decoder.load(model).labels == ("elbow_flexion", "rest")
    assert next(tmp_path.glob("arm.before-*.npz")).read_bytes() == model_file.read_bytes()


def test_direct_control_shows_its_channels_its_real_thresholds_and_each_switch(
    page, serve, simulator, tmp_path
):
    trained("two-site").save(model := tmp_path / "arm.npz")
    (stored := tmp_path / "arm.preferences.yaml").write_text("eagerness: 1")
    page.goto(serve("run", model, *ports(simulator))[1])
    expect(page.locator("#selected")).to_have_text("Next: hand close or hand open")
    expect(page.locator("#sites b")).to_have_text(["ch1: hand close", "ch3: hand open"])
    expect(page.locator("#sites span span")).to_have_text(["starts at 21 %"] * 2)
    page.locator("#sites input").last.fill("0.35")
    assert eventually(lambda: "- 0.5\n" in stored.read_text()) and fits(page)
    expect(page.locator("#state")).to_have_text("Ready")

    def squeeze():
        for motion, ms in (("hand_open+hand_close", 300), ("rest", 1200)):
            simulator.intend(motion)
            page.wait_for_timeout(ms)
        return page.inner_text("#selected") == "Next: wrist flexion or wrist extension"

    assert eventually(squeeze)


def test_assess_shows_the_target_posture(page, serve, model_file):
    assess, link = serve("assess", model_file, "--sim", "--test", "tac")
    page.goto(link)
    expect(page.locator("#cue-text")).to_contain_text("Reach")
    expect(page.locator("#drawing .target")).to_be_visible()
    expect(page.locator("#progress")).to_contain_text("trial 2")
    assert not page.is_visible("#setup")
    assess.terminate()
    assert "completion_rate" in assess.communicate()[0]


def test_the_first_screen_has_all_that_a_wearer_needs_and_nothing_on_it_moves_the_arm(
    page, serve, model_file, tmp_path
):
    model, rig = (
        shutil.copy(model_file, tmp_path / "arm.npz"),
        ROOT / "config/rigs/five-servo-hand.yaml",
    )
    with Simulator(Plan(motors="myoctl/five-servo-hand")) as boards:
        page.goto(serve("run", model, *ports(boards), "--config", rig)[1])
        expect(page.locator("#reason")).to_contain_text("relaxed")
        for name in ("Stop", "Refit", "Undo", "power", "point"):
            expect(page.get_by_role("button", name=name, exact=True)).to_be_in_viewport(ratio=1)
        page.get_by_role("button", name="key").click(force=True)
        expect(page.locator("#error")).to_contain_text("open the hand first")
        page.get_by_role("slider", name="Speed of thumb").fill("0.5")
        stored = tmp_path / "arm.preferences.yaml"
        assert eventually(lambda: stored.exists() and "thumb: 0.5" in stored.read_text())
        page.click("#reset")
        assert eventually(lambda: "thumb" not in stored.read_text())
        page.dblclick("#undo")
        expect(page.locator("#undo")).to_have_text("Tap again to undo")
        page.wait_for_timeout(500)
        page.click("#undo")
        expect(page.locator("#notice")).to_contain_text("nothing can be undone")
        for button, state in (("#refit", "Refitting"), ("#practise", "Practising")):
            page.click(button)
            expect(page.locator("#state")).to_have_text(state)
            expect(page.locator("#countdown")).not_to_be_empty()
            page.click("#cancel")
            expect(page.locator("#state")).to_have_text("Ready")
            expect(page.locator("#notice")).to_be_hidden()
        assert not any(moving for *_, moving in boards.take_log().drives) and fits(page)
