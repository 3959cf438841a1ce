"""A model for the simulated arm, for the commands that need no wearer."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from controller.cli import options
from controller.decoding.model import Model
from controller.decoding.settings import Settings, load_settings
from controller.settings.rig import MAX_CHANNELS
from controller.training.trainer import train
from firmware_sim.replay import record
from firmware_sim.workbench import Plan


def add_arguments(parser: ArgumentParser) -> None:
    options.add_preset(parser)
    parser.add_argument(
        "--channels", type=options.between(1, MAX_CHANNELS), default=4, metavar="N",
        help="electrodes on the simulated arm; 1 gives the thesis's arm (default: 4)",
    )  # fmt: skip
    options.add_config(parser)


def train_for(plan: Plan, settings: Settings) -> Model:
    """Trained on other noise than the plan will play."""
    board = replace(plan, seed=plan.seed + 1).make_board()
    return train(record(board.source, board.adc), settings)


def plan_and_model(arguments: Namespace) -> tuple[Plan, Model]:
    settings = load_settings(arguments.preset, arguments.config)
    plan = Plan(settings, arguments.channels)
    return plan, train_for(plan, settings)
