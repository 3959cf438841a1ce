"""A model for the simulated arm, for the commands that need no wearer."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from controller.cli import options
from controller.decoding.model import Model
from controller.decoding.settings import Settings, load_settings
from firmware_sim.dialects import DIALECTS
from firmware_sim.workbench import Plan, train_for


def add_arguments(parser: ArgumentParser) -> None:
    options.add_preset(parser)
    options.add_electrodes(parser)
    options.add_config(parser)


def plan_and_model(arguments: Namespace) -> tuple[Plan, Model]:
    settings = options.with_device_types(
        load_settings(arguments.preset, arguments.config), arguments
    )
    plan = plan_of(settings, arguments)
    return plan, train_for(plan, settings)


def plan_of(settings: Settings, arguments: Namespace) -> Plan:
    plan = Plan.like(settings, arguments.channels)
    if (built_in := DIALECTS[plan.board].electrodes) not in (None, arguments.channels):
        options.refuse(arguments, "channels", because=f"is always {built_in} on a {plan.board}")
    return plan
