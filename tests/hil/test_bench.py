"""Keep the wearer's arm relaxed. Nothing here moves a joint: `myoctl test --motors` does that."""

import time

import pytest

from controller.decoding.decoder import Decoder
from controller.diagnosis import checkup
from controller.faults import Fault
from controller.runtime.loop import Loop
from controller.runtime.mode import Event
from firmware_sim.workbench import Plan, train_for
from tests.support import eventually

pytestmark = pytest.mark.hil


def test_the_stream_is_whole_and_at_its_rate(board):
    def faults():
        findings = checkup.check_link(board, checkup.capture(board, 2))
        return [finding for finding in findings if finding.remedy]

    assert eventually(lambda: not faults(), 20), faults()  # a busy host may spoil one try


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

    def loses_nothing():
        lost, frames, end = board.lost, loop.frames + 80, time.monotonic() + 10
        while loop.frames < frames and time.monotonic() < end:
            loop.step()
        return loop.frames >= frames and board.lost == lost

    assert eventually(loses_nothing, 20)  # a busy host may spoil one try
