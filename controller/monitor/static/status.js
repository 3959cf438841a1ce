// The arm's state, and why it holds still, in the wearer's words.

import { byId, say, spoken } from "./widgets.js";

const STOP = "Stop button";
const TASKS = {
  calibrating: ["Calibrating", "The arm is held still. Follow the prompts."],
  refitting: ["Refitting", "The arm is held still. Follow the prompts."],
  "refitting by the arm's cues": ["Refitting", "Copy each small movement that the arm makes."],
  undoing: ["Undoing", "Going back to the model before."],
  practising: ["Practising", "The real arm is held still."],
};
const REASONS = {
  rest: "Still, as you are relaxed.",
  unsure: "Still: it cannot tell which motion you mean.",
  unfamiliar: "Still: that is not a motion it knows. Relax, and try again.",
  ignored: "Still: that looks like ordinary movement.",
  "ring angle unknown": "Still: it is finding how the band sits. Try another motion.",
  "both muscles": "Still: both muscles are working. A brief squeeze switches.",
  noise: "Still: the signal is not as it was when you were fitted.",
  "hand not open": "Still: open the hand before you change the grip.",
  "grip guarded": "Still: keep opening, and the hand will let go.",
  "no joint can follow": "Still: the joint can go no further.",
};
const PASSING_MS = 300; // every motion begins unsure, which is not worth reading
const READING_MS = 2500;
const PULSE_MS = 100;

export function showState(look, title, cause) {
  document.body.dataset.state = look;
  say("state", title);
  say("cause", cause);
}

function describe({ state, mode, faults, cause, stopped }) {
  const others = faults.filter((fault) => ![STOP, "calibrating", "refitting", "practising"].includes(fault));
  if (mode in TASKS) return ["prompting", TASKS[mode][0], others.length ? cause : TASKS[mode][1]];
  if (stopped && !others.length) return ["fault", "Stopped", "Nothing moves until you release it."];
  if (state === "fault") return ["fault", "Holding still", cause];
  return state === "armed" ? ["armed", "Ready", ""] : ["waiting", "Relax your arm", cause];
}

export function statusPanel() {
  let latest = { reason: "rest", since: 0 }, shown = { reason: "rest", until: 0 };
  return (state) => {
    const { reason, motion, speed, stopped, prompting, advice, unsaved, refit_outcome: outcome } = state;
    const now = performance.now(), armed = state.state === "armed";
    showState(...describe(state));
    if (reason !== latest.reason) latest = { reason, since: now };
    if (reason === "" || (reason === "rest" && now > shown.until)) shown = { reason, until: 0 };
    else if (reason !== "rest" && now - latest.since > PASSING_MS) shown = { reason, until: now + READING_MS };
    const moving = reason === "" ? `Moving: ${spoken(motion ?? "")}.` : REASONS[shown.reason] ?? REASONS.rest;
    say("reason", armed ? moving : "");
    say("motion", armed && reason === "" ? `${spoken(motion)}, ${Math.round(100 * speed)} %` : "still");
    const notice = unsaved.join(", and ") || outcome || advice;
    say("notice", notice);
    byId("notice").hidden = prompting || !notice;
    say("stop", stopped ? "Stopped" : "Stop");
    byId("stop").setAttribute("aria-pressed", stopped);
    byId("release").hidden = !stopped;
  };
}

/** What direct control will move next. A phone that can buzzes as the motor board does. */
export function selectedPanel({ sites }) {
  let before = null;
  byId("selected").hidden = !(sites?.commands.length > 1);
  return ({ joint }) => {
    if (!sites?.commands[joint]) return;
    say("selected", `Next: ${sites.commands[joint].map(spoken).join(" or ")}`);
    byId("selected").classList.toggle("switched", joint > 0);
    if (before !== null && joint !== before) navigator.vibrate?.(Array(2 * joint + 1).fill(PULSE_MS));
    before = joint;
  };
}
