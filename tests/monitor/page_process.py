import asyncio
import json
import socket

from controller.decoding.model import Model
from controller.fitting import model_file
from controller.fitting.model_file import ModelFile
from controller.fitting.tasks import Tasks
from controller.monitor import commands, process
from controller.monitor.feed import Controls, Feed
from controller.monitor.layout import layout_of
from controller.monitor.messages import Line, WearerFiles
from firmware_sim.wearer import Wearer
from tests.support import Rehearsal, WorkerInProcess


class Page:
    """The page's process against the real loop, on a fake clock, and a wearer who reads it."""

    def __init__(self, monkeypatch, path):
        ours, self._line = map(Line, socket.socketpair(type=socket.SOCK_SEQPACKET))
        model = Model.load(path)
        self.rig = rig = Rehearsal(model, seed=8, channels=model.channels)
        monkeypatch.setattr(process.PageProcess, "_start", lambda *_: (None, ours))
        monkeypatch.setattr(commands, "monotonic", lambda: rig.bench.now)
        monkeypatch.setattr(model_file, "Worker", WorkerInProcess)
        self.monitor = commands.Monitor(self._line, layout_of(model, 0), WearerFiles(path))
        self.tasks = Tasks(rig.loop, ModelFile(path, model, lambda model: model))
        self._feed = Feed(rig.loop, None, None, Controls(self.tasks))
        self.wearer = Wearer(rig.bench.intend)
        rig.loop.observers += [self.tasks, self._feed, self._serve]
        rig.play("rest", 2)

    def _serve(self, cycle):
        # The clock waits for all slow work, or the host's speed would choose the wearer's noise.
        self.tasks._thread.submit(int).result()
        for message in self._line.receive():
            self.monitor.take(message)
        self.monitor.tell_loop()
        if cue := self._feed.cue:
            self.wearer.see(cycle.now, cue, self._feed.drawn.motors.angles_deg)

    async def follow(self, command, until):
        self.monitor.obey(command)
        self.rig.play(None, 0.3)
        while not until(state := self.monitor.state()):
            calibration = state["calibration"] or {}
            assert self.rig.bench.now < 600 and not calibration.get("failure"), calibration
            if calibration.get("training"):
                await asyncio.sleep(0.05)
            else:
                self.rig.play(None, 0.1)
        json.dumps([state, self.monitor.layout()], allow_nan=False)
        return state

    def close(self):
        self.tasks.close()
