"""Putting a loop together from a model and the names of its ports."""

from __future__ import annotations

from controller.decoding.budget import require_within_budget
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import Settings, reconfigure
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.runtime.loop import Loop
from controller.runtime.mode import ModeMachine
from controller.settings.documents import Config
from controller.settings.rig import MAX_CHANNELS


def reconfigured(model: Model, config: Config) -> Model:
    """The model under a run's own config."""
    if config is None:
        return model
    settings = reconfigure(model.header.settings, config)
    if model.header.settings.contraction and not settings.contraction:
        from controller.compat.thresholds import with_frame_rules  # which loads scipy

        model = with_frame_rules(model, settings)
    return model.with_settings(settings)


def rig_of(model: Model) -> Settings:
    """Its settings, with the channel count for a board that has to be told."""
    channels = min(model.header.input_channels, MAX_CHANNELS)
    return model.header.settings.overlaid({"board": {"channels": channels}})


def build_loop(
    model: Model, board_port: str, motor_port: str | None, modes: ModeMachine | None = None
) -> Loop:
    from controller.devices.serial_port import SerialPort  # which Windows cannot load

    rig = rig_of(model)
    decoder = Decoder(model)
    require_within_budget(decoder)
    motors = Motors(SerialPort(motor_port) if motor_port else None, rig)
    return Loop(decoder, Board(SerialPort(board_port), rig), motors, modes)
