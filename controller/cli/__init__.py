"""The `myoctl` command. Each subcommand is a module here, imported only when it is run."""

from __future__ import annotations

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from controller.cli import streams
from controller.errors import InputError, naming

COMMANDS = {
    "demo": "run the whole system on simulated boards",
    "doctor": "find the ports, and check the link, the signal and the host",
    "jog": "move one joint from the keyboard",
    "scope": "show each channel live, for placing electrodes",
    "calibrate": "fit a model to a wearer, with prompts",
    "inspect": "show how a recording is read, or what a model is",
    "train": "fit a model to labelled recordings",
    "adapt": "update a model from a short new recording",
    "undo": "go back to the model before a refit",
    "run": "control the arm",
    "diary": "show the diary of use, by week",
    "pack": "put a wearer's model, settings and diary into one file",
    "restore": "unpack such a file, as on another Pi",
    "assess": "measure control in use: the Motion Test and the TAC test",
    "decode": "write a recording's decisions as CSV",
    "replay": "run the whole loop on a recording or a black box file",
    "evaluate": "score a model on labelled recordings",
    "compare": "cross-validate presets and settings on a wearer's recordings",
    "sim": "run the simulated boards alone",
    "test": "play scenarios through the whole loop, and judge what they expect",
    "bench": "measure the delay from muscle to motors, and CPU and memory",
}
POSIX_MODULES = ("termios", "fcntl", "resource", "tty")
NEEDS_LINUX = (
    "this command needs Linux, as all do that use a board, real or simulated. On Windows, use "
    "WSL 2 or a Raspberry Pi. The commands for recordings, such as inspect and train, work here"
)
NEEDS_LIBRARY = "this needs {}, which is not installed; in myoctl's folder, run pip install ."


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print("myoctl", version("myoctl"))
        parser.exit()


def build_parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="myoctl",
        description="A real-time controller for a myoelectric prosthesis. Not a medical device.",
        allow_abbrev=False,  # or a new flag could break a script that shortens an old one
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, allow_abbrev=False)
        if name == command:
            module = importlib.import_module(f"controller.cli.{name}")
            subparser.description = module.__doc__
            subparser.set_defaults(main=module.main, parser=subparser)
            module.add_arguments(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    streams.reopen_closed()
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the loop has no use for their threads
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", force=True)
    logging.getLogger("controller").setLevel(logging.INFO)
    try:
        arguments = build_parser(words[0] if words else None).parse_args(words)
        with naming("flags"):
            status: int = arguments.main(arguments) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"myoctl {words[0]}: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        lack = NEEDS_LINUX if missing in POSIX_MODULES else NEEDS_LIBRARY.format(missing)
        print(f"myoctl {words[0]}: {lack}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # as after `| head`, which is no fault
            place = f"{error.filename}: " if error.filename else ""
            print(f"myoctl {words[0]}: {place}{error.strerror or error}", file=sys.stderr)
        streams.discard(1)
        return 141 if isinstance(error, BrokenPipeError) else 2
    finally:
        streams.flush_stderr()
    return status
