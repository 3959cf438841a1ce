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
  "both muscles": "Still: both muscles are working. Let go to switch.",
  noise: "Still: the signal is not as it was when you were fitted.",
  "hand not open": "Still: open the hand before you change the grip.",
  "no joint can follow": "Still: the joint can go no further.",
};
const PASSING_MS = 300; // every motion begins unsure, which is not worth reading
const READING_MS = 2500;

export function showState(look, title, cause) {
  document.body.dataset.state = look;
  say("state", title);
  say("cause", cause);
}

function describe({ state, mode, faults, cause, stopped, joint }, sites) {
  const others = faults.filter((fault) => ![STOP, "calibrating", "refitting", "practising"].includes(fault));
  if (mode in TASKS) return ["prompting", TASKS[mode][0], others.length ? cause : TASKS[mode][1]];
  if (stopped && !others.length) return ["fault", "Stopped", "Nothing moves until you release it."];
  if (state === "fault") return ["fault", "Holding still", cause];
  const commands = sites?.commands[joint]?.map(spoken).join(" or ") ?? "";
  return state === "armed" ? ["armed", "Ready", commands] : ["waiting", "Relax your arm", cause];
}

export function statusPanel({ sites }) {
  let latest = { reason: "rest", since: 0 }, shown = { reason: "rest", until: 0 };
  return (state) => {
    const { reason, motion, speed, stopped, prompting, advice, refit_outcome: outcome } = state;
    const now = performance.now(), armed = state.state === "armed";
    showState(...describe(state, sites));
    if (reason !== latest.reason) latest = { reason, since: now };
    if (reason === "" || (reason === "rest" && now > shown.until)) shown = { reason, until: 0 };
    else if (reason !== "rest" && now - latest.since > PASSING_MS) shown = { reason, until: now + READING_MS };
    const moving = reason === "" ? `Moving: ${spoken(motion ?? "")}.` : REASONS[shown.reason] ?? REASONS.rest;
    say("reason", armed ? moving : "");
    say("motion", armed && reason === "" ? `${spoken(motion)}, ${Math.round(100 * speed)} %` : "still");
    say("notice", outcome || advice);
    byId("notice").hidden = prompting || !(outcome || advice);
    say("stop", stopped ? "Stopped" : "Stop");
    byId("stop").setAttribute("aria-pressed", stopped);
    byId("release").hidden = !stopped;
  };
}
