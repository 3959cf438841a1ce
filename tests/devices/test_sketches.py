"""Sketches as people write them, and streams that nothing can read, on pseudo-terminals."""

import shlex
from contextlib import closing

import numpy as np
import pytest

from controller.cli.prompter import Prompter
from controller.cli.scope import draw
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import load_settings
from controller.devices import causes, link
from controller.devices.board import Board
from controller.devices.drivers.text import TextBoard
from controller.devices.motors import Motors
from controller.devices.serial_port import SerialPort
from controller.diagnosis import checkup
from controller.faults import Fault
from controller.fitting import board_input
from controller.fitting.calibration import Calibration
from controller.fitting.trial_folder import TrialFolder
from controller.runtime.assembly import rig_of
from controller.runtime.loop import Loop
from controller.settings.rig import BoardSettings, Rig
from controller.training.trainer import train
from firmware_sim.dialects import Native
from firmware_sim.workbench import Plan
from tests.clockwork import Clockwork, printing
from tests.support import altered, reconfigured, trained

NOISE = np.random.default_rng(0).integers(-9, 10, 100_000)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    with Clockwork(monkeypatch, tmp_path, step_s=0.004) as clockwork:
        yield clockwork


def captured(bench, line, seconds=2, **settings):
    port = SerialPort(str(bench.plug(printing(line))))
    with closing(Board(port, Rig(BoardSettings("text", **settings)))) as board:
        assert checkup.wait_for_samples(board)
        return board, checkup.capture(board, seconds)


def counts(i):
    return b"%d,%d\r\n" % (500 + NOISE[i], 520 + NOISE[i + 1])


def native(signal, reboot_every=None):
    """Our protocol at 2048 Hz. `signal(first index)` gives eight samples."""
    program = Native(1, 2048)

    def packet(i):
        nonlocal program
        if reboot_every and i % reboot_every == 0:
            program = Native(1, 2048)
        data = program.encode(signal(8 * i).astype(int)[:, None])
        program.index += 8
        return data

    return printing(packet, 256, 500000)


def rebooting(i):
    return {0: b"\xfeGrip sensor v2\r\n"}.get(i % 500, counts(i) if i % 500 < 200 else b"")


@pytest.mark.parametrize("how", [[], ["--board-type", "text", "--board"]], ids=["found", "named"])
@pytest.mark.parametrize(
    ("line", "baud", "shown", "cause"),
    [
        (lambda i: b"51%d" % (i % 2), 115200, "510511510", "no line ends"),
        (lambda i: b"\x02\xf4", 115200, "02 f4 02 f4", "binary data"),
        (lambda i: b"512,498\r\n", 38400, "512,498", "baud: 38400"),
        (lambda i: b"2.5V\r\n", 9600, "2.5V", "no steady lines of numbers"),
        (lambda i: b"" if i % 400 else b"Starting up\r\n", 115200, "Starting up", "rebooting"),
        (lambda i: b"" if i % 50 else b"rst:0xc (SW_CPU_RESET)\r\n", 115200, "rst:", "rebooting"),
        (rebooting, 115200, "Grip sensor", "rebooting"),
        (lambda i: b"", 115200, "silent", "its power"),
    ],
    ids=["no ends", "binary", "baud", "units", "greets", "esp32", "samples too", "silent"],
)
def test_doctor_shows_what_it_cannot_read_and_says_why(
    bench, myoctl, how, line, baud, shown, cause
):
    found = myoctl("doctor", *how, bench.plug(printing(line, baud=baud)), status=1).out
    (verdict,) = (line for line in found.splitlines() if line.startswith("FIX"))
    assert shown in verdict and cause in verdict


def test_neither_a_slow_sketch_nor_a_reply_is_taken_for_a_reboot(bench, myoctl):
    slow = bench.plug(printing(lambda i: b"EMG = 512\r\n", rate_hz=3))
    assert "too slow" in myoctl("doctor", "--board", slow, "--board-type", "text", status=1).out
    polite = bench.plug(lambda seconds, heard, baud: b"Unknown command\r\n" * bool(heard))
    assert "rebooting" not in myoctl("doctor", polite, status=1).out


def test_doctor_sees_our_own_board_reboot(bench, myoctl):
    port = bench.plug(native(lambda i: 2048 + NOISE[i : i + 8], reboot_every=300))
    assert "keeps rebooting" in myoctl("doctor", "--board", port, status=1).out


def test_doctor_waits_for_a_port_but_not_for_ever(bench, myoctl, tmp_path):
    assert "of the type text" in myoctl("doctor", bench.plug(printing(counts), after_s=6)).out
    assert "no such port" in myoctl("doctor", tmp_path / "none", status=1).out


def test_12_bits_that_rest_low_lose_nothing_at_the_first_contraction(bench):
    board, taken = captured(bench, lambda i: b"%d\r\n" % (NOISE[i] + (180 if i < 1200 else 2600)))
    assert (taken.lost, taken.damaged, board.info.high) == (0, 0, 4095)
    assert taken.samples.min() < 200 and taken.samples.max() > 2600


@pytest.mark.parametrize("supply", [5.0, 3.3])
def test_volts_that_stick_at_the_supply_are_a_fault(bench, supply):
    settings = load_settings("envelope").overlaid({"board": {"type": "text"}})
    recording = Plan.like(settings, channels=2).training_recording()
    model = train(altered(recording, lambda x: (x * supply / 1023).round(2)), settings)
    rest = next(s.samples for s in recording.segments if s.label == "rest") * supply / 1023

    def line(i):
        first, second = rest[i % len(rest)]
        stuck = supply - 0.01 * (NOISE[i] > 0)
        return b"%.2f,%.2f\r\n" % (stuck if i >= 1500 else first, second)

    began, port = bench.now, SerialPort(str(bench.plug(printing(line))))
    with closing(Board(port, settings)) as board:
        loop = Loop(Decoder(model), board, Motors(None, settings))
        for until_s, faults in ((2.9, []), (3.1, [Fault.RAILED])):
            while bench.now < began + until_s:
                loop.step()
            assert list(loop.safety.faults) == faults


def test_volts_that_pass_3_3_on_their_way_up_are_not_railed(bench):
    board, _ = captured(bench, lambda i: b"%.2f\r\n" % min(i / 400, 4.2))
    assert board.info.high > 4.2


@pytest.mark.parametrize("remark", [b"GRIP!", b"-----", b"Grips so far: 3", b"Over 300 now"])
@pytest.mark.parametrize("sample", [b"%d\r\n", b"a:%d b:40\r\n"])
def test_remarks_are_not_lost_samples(bench, sample, remark):
    board, taken = captured(
        bench, lambda i: sample % (500 + NOISE[i]) + (remark + b"\r\n") * (i > 900)
    )
    assert (taken.lost, taken.damaged, board.faults) == (0, 0, {})
    assert len(taken.samples) == pytest.approx(1000, abs=10) and taken.samples[:, 0].min() > 490


@pytest.mark.parametrize(
    ("form", "trained_on", "channels"),
    [(b"0 900 %d", None, 1), (b"-50,%d,700", 1, 1), (b"0 900 %d", 3, 3), (b"0 0 %d", None, 3)],
    ids=["bounds", "either side", "a model that had them", "dead electrodes"],
)
def test_the_plotters_bounds_are_not_channels(bench, form, trained_on, channels):
    board, _ = captured(bench, lambda i: form % (500 + NOISE[i]) + b"\n", 0.1, channels=trained_on)
    assert board.info.channels == channels


@pytest.mark.parametrize(("hum", "remedy"), [(0, "too noisy"), (120, "mains hum")])
def test_white_noise_is_not_called_hum(bench, myoctl, hum, remedy):
    signal = np.random.default_rng(1).normal(512, 100, 9000) + hum * np.sin(
        np.arange(9000) * np.pi / 5
    )
    port = bench.plug(printing(lambda i: b"%d\n" % np.clip(signal[i], 1, 1022)))
    assert remedy in myoctl("doctor", "--board", port, "--board-type", "text", status=1).out


def lm324(i):
    """A loose electrode, on an amplifier that cannot rise above 3.5 V of the converter's 5."""
    return np.clip(2048 + 200 * NOISE[i : i + 8], 10, 2867)


def test_an_amplifier_that_clips_below_the_rail_is_named(bench, myoctl):
    port = bench.plug(native(lm324))
    assert "clips at 28" in myoctl("doctor", "--board", port, status=1).out
    with closing(Board(SerialPort(str(port)), Rig())) as board:
        samples = checkup.capture(board, 0.6).samples
    assert "CLIPS AT 28" in draw([samples], board.info, 2048, envelope=False)[0]
    unclipped = np.random.default_rng(0).normal(2048, 400, (400, 1))
    assert "CLIPS" not in draw([unclipped], board.info, 2048, envelope=False)[0]


def test_rails_in_the_config_name_such_an_amplifier_that_is_stuck_on_our_own_board(bench):
    def stuck(i):
        return 2800 + NOISE[i : i + 8]

    model = reconfigured(trained(channels=1), board={"rails": [20, 2700]})
    settings = model.header.settings
    with closing(Board(SerialPort(str(bench.plug(native(stuck)))), settings)) as board:
        loop = Loop(Decoder(model), board, Motors(None, settings))
        for _ in range(30):
            loop.step()
    assert Fault.RAILED in loop.safety.faults


def test_12_bits_that_rest_low_can_be_calibrated(bench, tmp_path):
    def line(i):
        contracting = calibration and calibration.cue.motion == "hand_close"
        return b"%d\n" % (2600 + 30 * NOISE[i] if contracting else 180 + NOISE[i])

    calibration, settings = None, load_settings("envelope").overlaid({"board": {"type": "text"}})
    trials = TrialFolder.open(tmp_path / "takes", ["hand_close"], 2, "fresh")
    with closing(Board(SerialPort(str(bench.plug(printing(line)))), settings)) as board:
        calibration = Calibration(
            trials, trials.missing, *board_input.wait_for_board(board), settings.filter
        )
        for _ in board_input.lead(calibration, board):
            pass
    assert not trials.missing and "again" not in str(calibration.remarks)


def doctor_and_calibrate(myoctl, bench, tmp_path, sketch, *words):
    """The line that `doctor` fails, and what `calibrate` refuses with. `sketch()` makes a board."""
    words = ["--board-type", "text", *words, "--board"]
    found = myoctl("doctor", *words, bench.plug(sketch()), status=1).out
    output = ["-o", tmp_path / "arm.npz", "--motions", "hand_close"]
    refusal = myoctl("calibrate", *output, *words, bench.plug(sketch()), status=2).err
    return next(line for line in found.splitlines() if line.startswith("FIX")), refusal


def envelopes(i):
    return b"%d,%d\r\n" % (60 + NOISE[i], 60 + NOISE[i + 1])


def in_lumps(exchange, seconds):
    held, since_s = b"", 0.0

    def lumpy(passed_s, heard, baud):
        nonlocal held, since_s
        held, since_s = held + exchange(passed_s, heard, baud), since_s + passed_s
        if since_s < seconds:
            return b""
        data, held, since_s = held, b"", 0.0
        return data

    return lumpy


@pytest.mark.parametrize(
    ("sketch", "cause"),
    [
        (lambda: printing(envelopes, 960 / 7, 9600), "as fast as 9600 baud allows"),
        (lambda: printing(envelopes, 960 / 7, None), "as fast as 9600 baud allows"),
        (lambda: printing(envelopes, 20, 9600), "Serial.begin(115200), and delay(2)"),
        (lambda: printing(lambda i: envelopes(i)[:-2] + b",77" * 12 + b"\n", 20), "delay(8)"),
        (lambda: in_lumps(printing(envelopes, 200), 0.12), "Bluetooth"),
        (lambda: printing(lambda i: b"%d\n" % (NOISE[i] // 3) ** 2), "give --preset envelope"),
        (lambda: printing(lambda i: b""), "board: {start: TEXT}"),
    ],
    ids=["full line", "behind a bridge", "delay", "long lines", "lumps", "squared", "waits"],
)
def test_doctor_and_calibrate_refuse_for_the_same_reason(myoctl, bench, tmp_path, sketch, cause):
    verdict, refusal = doctor_and_calibrate(myoctl, bench, tmp_path, sketch)
    assert cause in verdict and cause in refusal


@pytest.mark.parametrize(
    ("sketch", "words"),
    [
        (lambda: printing(envelopes, 450), []),
        (lambda: printing(counts, 960 / 9, 9600), []),
        (lambda: in_lumps(printing(envelopes, 200), 0.04), []),
        (lambda: printing(lambda i: b"%d\n" % (NOISE[i] // 3) ** 2), ["--preset", "envelope"]),
    ],
    ids=["as advised", "a full line of steady length", "small lumps", "squared, as advised"],
)
def test_doctor_passes_what_works(myoctl, bench, sketch, words):
    myoctl("doctor", "--board-type", "text", *words, "--board", bench.plug(sketch()))


@pytest.mark.parametrize(
    ("device", "timer_ms", "advice"),
    [("ttyUSB0", 16, "udev rule"), ("ttyUSB0", 1, "the sketch"), ("rfcomm0", 0, "Bluetooth gath")],
)
def test_the_advice_on_lumps_suits_the_link(monkeypatch, tmp_path, device, timer_ms, advice):
    (tmp_path / "ttyUSB0").mkdir()
    (tmp_path / "ttyUSB0/latency_timer").write_text(f"{timer_ms}\n")
    monkeypatch.setattr(link, "USB_SERIAL", tmp_path)
    assert advice in causes.lumps(f"/dev/{device}", 0.017)
    assert "udev" not in causes.lumps(f"/dev/{device}", 0.12)


def test_a_sketch_that_waits_is_sent_its_command(bench):
    sketch, told = printing(counts), b""

    def waits(seconds, heard, baud):
        nonlocal told
        told += heard
        data = sketch(seconds, heard, baud)
        return data if b"go\n" in told else b""

    with closing(
        Board(SerialPort(str(bench.plug(waits))), Rig(BoardSettings("text", start="go\n")))
    ) as board:
        assert checkup.wait_for_samples(board) and told == b"go\n"


def with_its_state(i):
    return b"low=55,now=%d,high=600,pace=0,angle=%d\n" % (70 + NOISE[i], 90 + NOISE[i + 9])


def by_turns(i):
    return b"flexor: %d\r\nextensor: %d\r\n" % (300 + NOISE[i], 600 + NOISE[i + 1])


def with_envelopes(i):
    return b"%d %d %d %d\n" % (128 + NOISE[i], 9 + i // 40 % 2, 200 + NOISE[i + 1], 10)


@pytest.mark.parametrize(
    ("line", "settings", "means", "said"),
    [
        (with_its_state, {}, [70], "angle (named as another sensor)"),
        (with_its_state, {"channels": 3}, [55, 70, 90], "angle is ch3"),
        (with_its_state, {"columns": ("angle", 2)}, [90, 70], "low (not chosen)"),
        (with_its_state, {"columns": ("now,angle",)}, [70, 90], "now is ch1"),
        (lambda i: b"600," + envelopes(i), {}, [600, 60, 60], "not EMG: column 1 (never changes)"),
        (by_turns, {}, [600, 300], "extensor is ch1, flexor is ch2"),
        (lambda i: by_turns(i)[13 * (i == 0) :], {}, [600, 300], "extensor is ch1"),
        (with_envelopes, {}, [128, 200], "column 2 (is the envelope"),
        (with_envelopes, {"channels": 4}, [128, 9.5, 200, 10], ""),
    ],
    ids=[
        "state",
        "an older model",
        "chosen",
        "chosen in one text",
        "seconds",
        "turns",
        "other turn first",
        "envelopes",
        "all four",
    ],
)  # fmt: skip
def test_names_and_shapes_count_on_a_live_line(bench, line, settings, means, said):
    board, taken = captured(bench, line, **settings)
    assert taken.samples.mean(axis=0) == pytest.approx(means, abs=1) and said in board.driver.remark
    assert taken.lost == 0 and board.rate_hz == pytest.approx(500, rel=0.002)


def test_a_column_that_is_not_there_is_named(bench, myoctl, tmp_path):
    (config := tmp_path / "rig.yaml").write_text("board: {type: text, columns: [nou]}")
    port = bench.plug(printing(with_its_state))
    assert "did you mean now" in myoctl("doctor", "--board", port, "--config", config, status=1).out


def test_a_lone_constant_is_taken_however_the_first_lines_fall():
    for first in (b"70,61,0\n70,60,0\n", b"70,61,0\n69,60,0\n"):
        board = TextBoard(BoardSettings("text"))
        board.feed(b"\n" + first + b"".join(envelopes(i)[:-2] + b",0\n" for i in range(99)))
        assert board.info.channels == 3 and "column 3 (never changes)" in board.remark


def test_the_rig_that_doctor_advises_works_from_any_folder(bench, myoctl, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    words = ["doctor", "--board-type", "text", "--board"]
    port = bench.plug(printing(lambda i: b"%d\n" % (60 + NOISE[i])))
    advice = next(line for line in myoctl(*words, port).out.splitlines() if "--config" in line)
    myoctl(*words, port, *shlex.split(advice))


def test_a_damaged_name_is_outvoted_and_a_column_that_comes_late_is_taken():
    board = TextBoard(BoardSettings("text", columns=("flex",)))
    for i in range(60):
        board.feed(b"pot:%d\n" % (60 + NOISE[i]))
    board.feed(b"pot:60\n" * 9)
    assert "there is no column flex" in board.hint
    chunks = [board.feed(b"%s:60\n" % (b"flx" if i % 3 == 0 else b"flex")) for i in range(200)]
    assert board.columns == ("flex",) and all(chunks[-20:])


def test_a_model_finds_its_columns_by_name_and_no_others(bench, myoctl, tmp_path, monkeypatch):
    def sketch(form):
        def line(i):
            motion = cues[-1].motion if cues else "rest"
            flex, ext = (60 + 400 * (motion == own) for own in ("hand_close", "hand_open"))
            return form % {b"flex": flex + NOISE[i], b"ext": ext + 40 + NOISE[i + 1]}

        return bench.plug(printing(line, 200))

    def first_second(form):
        cues.clear()
        with closing(Board(SerialPort(str(sketch(form))), rig_of(Model.load(path)))) as board:
            return checkup.capture(board, 1) if checkup.wait_for_samples(board) else board.faults

    cues, path = [], tmp_path / "arm.npz"
    monkeypatch.setattr(Prompter, "update", lambda self, *_: cues.append(self._calibration.cue))
    words = ["calibrate", "-o", path, "--preset", "envelope", "--board-type", "text", "--hold", 2]
    words += ["--motions", "hand_open,hand_close", "--repetitions", 2]
    swapped = b"ext:%(ext)d,flex:%(flex)d\n"
    myoctl(*words, "--board", sketch(b"flex:%(flex)d,ext:%(ext)d\n"))
    assert first_second(swapped).samples.mean(axis=0) == pytest.approx([60, 100], abs=2)
    assert "no column ext" in first_second(b"flex:%(flex)d,pot:%(ext)d\n")[Fault.NO_SAMPLES]
    assert "accuracy: 100.0" in myoctl(*words, "--add", "--board", sketch(swapped)).out


def test_a_clock_that_is_off_is_calibrated_at_its_true_rate(bench):
    program = Native(1, 2048)

    def packet(i):
        data = program.encode(2048 + NOISE[i : i + 8, None])
        program.index += 8
        return data

    with closing(
        Board(SerialPort(str(bench.plug(printing(packet, 257.3, 500000)))), Rig())
    ) as board:
        assert board_input.wait_for_board(board)[1] == 2048
        assert board_input.require_sound_link(board) == pytest.approx(8 * 257.3, rel=0.0005)
