import os
from contextlib import ExitStack

import pytest

from tests.support import started


@pytest.fixture
def serve():
    """Starts a command with the live page on a free loopback port. Gives its process and link."""
    with ExitStack() as stack:

        def start(*words, token=""):
            environment = os.environ | {"MYOCTL_TOKEN": token}
            process = stack.enter_context(started(*words, "--monitor", 0, env=environment))
            link = next(line for line in process.stderr if line.startswith("Live page"))
            return process, link.split()[-1]

        yield start
