"""Keep the wearer's arm relaxed. Nothing here moves a joint: `myoctl test --motors` does that."""

import pytest

from controller.decoding.decoder import Decoder
from controller.diagnosis import checkup
from controller.faults import Fault
from controller.runtime.loop import Loop
from controller.runtime.mode import Event
from firmware_sim.workbench import Plan, train_for

pytestmark = pytest.mark.hil


def test_the_stream_is_whole_and_at_its_rate(board):
    findings = checkup.check_link(board, checkup.capture(board, 2))
    assert [finding for finding in findings if finding.remedy] == []


def test_every_channel_is_healthy_at_rest(board):
    findings = checkup.check_channels(checkup.capture(board, 1).samples, board.rate_hz, board.info)
    assert [finding for finding in findings if finding.remedy] == []


def test_the_stream_comes_back_when_the_port_is_reopened(board):
    board.port.close()
    assert checkup.wait_for_samples(board), board.faults


def test_the_loop_decodes_every_sample_with_the_motors_held(board, motors, rig):
    model = train_for(Plan.like(rig, board.info.channels, rate_hz=board.rate_hz), rig)
    loop = Loop(Decoder(model), board, motors)
    loop.modes.send(Event.STOP)  # as this model is not the wearer's
    while loop.frames < 20:  # past the backlog that training left
        loop.step()
        assert Fault.BOARD_GONE not in loop.safety.faults
    lost, frames = board.lost, loop.frames
    end = board.port.now() + 2
    while board.port.now() < end:
        loop.step()
    assert board.lost == lost
    assert loop.frames - frames == pytest.approx(2 * board.rate_hz / model.header.step, abs=2)
