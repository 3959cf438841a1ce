// Stop is sent again and again, until the arm is seen to have stopped.

import { post } from "./link.js";
import { byId, say } from "./widgets.js";

const RETRY_MS = 250, LATE_MS = 700, READING_MS = 8000;
let wanted = false, takenAt = Infinity, lateTimer, fading;

function tell(text, isDone) {
  clearTimeout(fading);
  say("stopping", text);
  byId("stopping").hidden = false;
  byId("stopping").classList.toggle("done", isDone);
  if (isDone) fading = setTimeout(() => (byId("stopping").hidden = true), READING_MS);
}

async function insist() {
  if (wanted) return;
  [wanted, takenAt] = [true, Infinity];
  byId("stopping").hidden = true;
  lateTimer = setTimeout(() => tell("Stop has not reached the arm yet, and this page keeps trying. Press the arm's button, or switch its motors off.", false), LATE_MS);
  while (wanted) {
    post({ do: "stop" }).then(() => (takenAt = Math.min(takenAt, performance.now())), () => {});
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

/** A state that was asked for before the arm took Stop may be from before a Release. */
export function confirmStop({ stopped }, askedAt) {
  if (wanted && stopped && askedAt > takenAt) {
    wanted = false;
    clearTimeout(lateTimer);
    if (!byId("stopping").hidden) tell("Stop has reached the arm now.", true);
  }
  if (!stopped && !wanted) byId("stopping").hidden = true;
  say("stop", stopped ? "Stopped" : "Stop");
  byId("stop").setAttribute("aria-pressed", stopped);
  byId("release").hidden = !stopped || wanted;
}

// On the press, not the lift: a finger that slides off must still stop the arm.
byId("stop").onpointerdown = byId("stop").onclick = insist;
