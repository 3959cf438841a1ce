import re
import shutil
import zipfile
from datetime import date

import pytest
from playwright.sync_api import expect, sync_playwright

from controller import Decoder
from controller.fitting import practice_scores
from controller.observers.diary_files import Diary
from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection
from firmware_sim.workbench import Plan
from tests.support import ROOT, eventually, missing_tool, ports, reaches_motors, trained

pytestmark = pytest.mark.browser
expect.set_options(timeout=90_000)
OLD_SAFARI = "delete AbortSignal.timeout; delete Object.hasOwn; delete navigator.wakeLock"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing_tool("the browser tests need chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A small, old phone. Any script error, or request to another address, fails the test."""
    phone, problems = browser.new_page(viewport={"width": 360, "height": 640}, has_touch=True), []
    phone.add_init_script(OLD_SAFARI)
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
    page.click("text=Fitting")
    before.append(page.locator("#signals").screenshot())
    assert reaches_motors(simulator, "hand_open")
    expect(page.locator("#joints output").first).not_to_have_text("0°")
    expect(page.locator("#confidence output").nth(1)).to_have_text(re.compile(r"(9\d|100) %"))
    assert page.locator("#drawing").inner_html() != before[0]
    assert page.locator("#signals").screenshot() != before[1] and fits(page)
    simulator.inject(Injection("rail", for_s=999, channel=2))
    expect(page.locator("#cause")).to_contain_text("electrode 2 is far too strong")
    expect(page.locator("#detail")).to_contain_text("channel railed: ch2")
    expect(page.locator("#detail")).to_be_hidden()
    expect(page.locator("#signals output")).to_have_text(["ok", "railed", "ok", "ok"])
    simulator.inject(Injection("unplug-board", for_s=999))
    expect(page.locator("#signals output")).to_have_text(["no signal"] * 4)
    expect(page.locator("#calibrate")).to_be_disabled()
    run.terminate()
    expect(page.locator("#state")).to_have_text("No connection")
    expect(page.locator("#cause")).to_contain_text("The arm did not answer. Check")


def test_stop_is_sent_until_it_is_confirmed_and_holds_across_a_reload(
    page, serve, simulator, model_file
):
    page.goto(serve("run", model_file, *ports(simulator))[1])
    assert reaches_motors(simulator, "hand_open")
    page.route("**/command*", lambda route: route.abort())
    page.dblclick("#stop")
    expect(page.locator("#stopping")).to_contain_text("Stop has not reached the arm")
    page.unroute("**/command*")
    expect(page.locator("#stopping")).to_have_text("Stop has reached the arm now.")
    expect(page.locator("#state")).to_have_text("Stopped")
    page.reload()
    expect(page.locator("#stop")).to_have_text("Stopped")
    assert not reaches_motors(simulator, "hand_close", seconds=1) and fits(page)
    page.click("#release")
    assert reaches_motors(simulator, "hand_close")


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
    page.click("text=Fitting")
    for box in page.locator("#choices input").all():
        box.set_checked(box.get_attribute("value") == "elbow_flexion")
    page.select_option("#mode", "resume")
    page.dblclick("#calibrate")
    expect(page.locator("#state")).to_have_text("Calibrating")
    assert page.is_hidden("#error")
    expect(page.locator("#cancel")).to_be_visible()
    assert (
        page.locator("#cancel").bounding_box()["y"] + 44
        <= page.locator("footer").bounding_box()["y"]
    )
    simulator.take_log()

    def follow_the_prompts():
        simulator.intend("elbow_flexion" if "Hold" in page.inner_text("#cue-text") else "rest")
        return page.is_visible("#accept")

    assert eventually(follow_the_prompts, 180) and fits(page)
    assert not any(moving for *_, moving in simulator.take_log().drives)
    assert model.read_bytes() == model_file.read_bytes()
    page.click("#accept")
    expect(page.locator("#confidence > span")).to_have_text(["elbow bend", "rest"])
    assert reaches_motors(simulator, "elbow_flexion") and simulator.motors().positions[4] > 0
    assert Decoder.load(model).labels == ("elbow_flexion", "rest")
    assert next(tmp_path.glob("arm.before-*.npz")).read_bytes() == model_file.read_bytes()


def test_direct_control_shows_its_channels_its_real_thresholds_and_each_switch(
    page, serve, simulator, tmp_path
):
    trained("two-site").save(model := tmp_path / "arm.npz")
    (stored := tmp_path / "arm.preferences.yaml").write_text("eagerness: 1")
    page.goto(serve("run", model, *ports(simulator))[1])
    expect(page.locator("#selected")).to_have_text("Next: hand close or hand open")
    expect(page.locator("#sites b")).to_have_text(
        ["Electrode 1: hand close", "Electrode 3: hand open"]
    )
    expect(page.locator("#sites p span")).to_have_text(["starts at 21 %"] * 2)
    page.locator("#sites input").last.fill("0.35")
    assert eventually(lambda: "- 0.5\n" in stored.read_text()) and fits(page)
    expect(page.locator("#state")).to_have_text("Ready")

    def squeeze():
        for motion, ms in (("hand_open+hand_close", 300), ("rest", 1200)):
            simulator.intend(motion)
            page.wait_for_timeout(ms)
        return page.inner_text("#selected") == "Next: wrist in or wrist back"

    assert eventually(squeeze)


def test_assess_shows_the_target_posture(page, serve, model_file):
    assess, link = serve("assess", model_file, "--sim", "--test", "tac")
    page.goto(link)
    expect(page.locator("#cue-text")).to_contain_text("Go: ")
    for part in ("#asked .target", "#gauges", "#hint"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert page.locator(".drawing:visible").count() == 1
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
        for name in ("Stop", "Refit", "power", "point"):
            expect(page.get_by_role("button", name=name, exact=True)).to_be_in_viewport(ratio=1)
        assert page.is_hidden("#undo")
        page.get_by_role("button", name="key").click(force=True)
        expect(page.locator("#error")).to_contain_text("Open the hand first")
        for view, button, state in (
            ("Arm", "#refit", "Refitting"),
            ("Practice", "#practise", "Practising"),
        ):
            page.get_by_role("link", name=view, exact=True).click()
            page.dblclick(button)
            expect(page.locator("#state")).to_have_text(state)
            expect(page.locator("#cue-text")).to_contain_text("Hold")
            page.click("#cancel")
            expect(page.locator("#state")).to_have_text("Ready")
        assert not any(moving for *_, moving in boards.take_log().drives) and fits(page)


def swipe(page, locator, across):
    """With a finger, from this share of the way across it."""
    locator.evaluate("node => node.scrollIntoView({block: 'center'})")
    box, screen = locator.bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + across * box["width"], box["y"] + box["height"] / 2
    for i, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
        points = [] if kind == "touchEnd" else [{"x": x + i, "y": y + 15 * i}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def test_no_scroll_changes_a_setting_and_the_diary_and_scores_are_shown(
    page, serve, simulator, model_file, tmp_path
):
    model = shutil.copy(model_file, tmp_path / "arm.npz")
    Diary(model).add(date(2026, 3, 4), {("armed_s", ""): 9000, ("movements", "<b>"): 7})
    for day, points in enumerate([80, 120, None], 1):
        practice_scores.add(model, practice_scores.Run(f"2026-03-0{day}", 1, 6, 6, points))
    page.goto(serve("run", model, *ports(simulator), token="sixteen-or-more-letters")[1])
    expect(page.locator("#state")).to_have_text("Ready")
    speed, more = (page.get_by_label(f"{x}Speed of hand", exact=True) for x in ("", "More: "))
    swipe(page, speed, 0.9)
    swipe(page, more, 0.5)
    page.wait_for_timeout(300)  # for the scroll to run out
    more.tap()
    expect(page.locator(".saving").last).to_have_text("saved")
    stored = tmp_path / "arm.preferences.yaml"
    assert "hand: 1.1\n" in stored.read_text()
    stored.unlink()
    stored.mkdir()
    more.tap()
    expect(page.locator(".saving").last).to_have_text("in use, but not saved")

    page.get_by_role("link", name="Practice").click()
    expect(page.locator("#best")).to_have_text("Your best: 120 points, on 2 Mar 2026.")
    expect(page.locator("#scores dd").first).to_have_text("ended early")
    assert page.locator("#trend circle").count() == 2 and fits(page)
    page.get_by_role("link", name="Diary").click()
    expect(page.locator("#weeks section").last).to_contain_text("Ready to move for 2.5 h, on 1 day")
    assert page.locator("#weeks b").count() == 0 and fits(page)
    with page.expect_download() as download:
        page.click("text=Download my arm")
    assert "diary/2026-03-04.json" in zipfile.ZipFile(download.value.path()).namelist()
    page.click("#diary-switch")
    expect(page.locator("#diary-state")).to_have_text("is off")
    page.dblclick("#erase")
    expect(page.locator("#erase")).to_contain_text("Tap again")
    page.wait_for_timeout(600)
    page.click("#erase")
    expect(page.locator("#weeks")).to_have_text("The diary is empty")
    assert not practice_scores.load(model).runs
