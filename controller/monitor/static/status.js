// The arm's state, and why it holds still. The words come from the arm.

import { latestRefusal } from "./link.js";
import { byId, say, spoken } from "./widgets.js";

const PASSING_MS = 300; // every motion begins unsure, which is not worth reading
const READING_MS = 2500;
const PULSE_MS = 100;

function show(look, title, cause, details) {
  document.body.dataset.state = look;
  say("state", title);
  say("cause", cause);
  say("detail", details.filter(Boolean).join("\n"));
  byId("details").hidden = !details.some(Boolean);
}

export function showOffline({ message, detail }) {
  show("offline", "No connection", `${message} To stop the arm, use its button.`, [detail]);
  say("reason", "");
  say("stop", "Stop");
  byId("stop").setAttribute("aria-pressed", false);
  byId("release").hidden = true;
}

export function statusPanel({ reasons }) {
  let latest = { reason: "rest", since: 0 }, shown = { reason: "rest", until: 0 };
  return ({ status, notices, details, reason, motion, speed, prompting, band, has_signal: hasSignal }) => {
    const now = performance.now(), armed = status.look === "armed";
    show(status.look, status.title, `${status.what} ${status.remedy}`.trim(), [...details, latestRefusal.detail]);
    if (reason !== latest.reason) latest = { reason, since: now };
    if (reason === "" || (reason === "rest" && now > shown.until)) shown = { reason, until: 0 };
    else if (reason !== "rest" && now - latest.since > PASSING_MS) shown = { reason, until: now + READING_MS };
    const moving = reason === "" ? `Moving: ${spoken(motion ?? "")}.` : (reasons[shown.reason] ?? reasons.rest).join(" ");
    say("reason", armed ? moving : "");
    say("motion", armed && reason === "" ? `${spoken(motion)}, ${Math.round(100 * speed)} %` : "still");
    say("notice", notices.join("\n\n"));
    say("band", band);
    byId("notice").hidden = prompting || !notices.length;
    document.querySelectorAll(".needs-signal").forEach((button) => (button.disabled = !hasSignal));
  };
}

/** What direct control will move next. A phone that can buzzes as the motor board does. */
export function selectedPanel({ commands }) {
  let before = null;
  return ({ joint, mode, cue }) => {
    const isWorked = mode === "wearing" ? document.body.dataset.shown === "wear" || Boolean(cue) : mode === "practising";
    byId("selected").hidden = commands.length < 2 || !isWorked;
    if (commands.length < 2 || !commands[joint]) return;
    say("selected", `Next: ${commands[joint].map(spoken).join(" or ")}`);
    byId("selected").classList.toggle("switched", joint > 0);
    if (before !== null && joint !== before) navigator.vibrate?.(Array(2 * joint + 1).fill(PULSE_MS));
    before = joint;
  };
}
