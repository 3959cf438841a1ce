// What the wearer is asked to do, in a calibration, a refit or a test, and the calibration's controls.

import { drawMotion, drawPosture, gauges } from "./arm.js";
import { bars, byId, element, say, span, spoken } from "./widgets.js";

const ENDINGS = { refitting: "End the refit", practising: "End the practice" }; // which keep what they have
let wakeLock = null;

/** Browsers offer this only on a secure page, such as one through the tunnel. */
function stayAwake(wanted) {
  if (wanted && !wakeLock && !document.hidden) {
    wakeLock = navigator.wakeLock?.request("screen").then((lock) => Object.assign(lock, { onrelease: () => (wakeLock = null) }), () => null);
  } else if (!wanted) {
    wakeLock?.then((lock) => lock?.release());
    wakeLock = null;
  }
}

function calibrationPanel({ channels, labels, motions }, send) {
  const efforts = bars(byId("efforts"), channels);
  const boxes = (motions ?? []).map((value) => element("input", { type: "checkbox", value, checked: labels.includes(value) }));
  byId("choices").replaceChildren(...boxes.map((box) => element("label", {}, box, ` ${spoken(box.value)}`)));
  let trials = [];

  byId("calibrate").onclick = async ({ target: button }) => {
    if (button.hasAttribute("aria-busy")) return;
    button.setAttribute("aria-busy", true);
    say("calibrate", "Starting…");
    await send({ do: "calibrate", mode: byId("mode").value, postures: byId("postures").checked, motions: boxes.filter((box) => box.checked).map((box) => box.value) });
    button.removeAttribute("aria-busy");
    say("calibrate", "Start");
    scrollTo(0, 0);
  };
  byId("redo").onclick = () => {
    const [label, repetition] = trials[byId("trial").selectedIndex - 1] ?? [];
    send({ do: "redo", label, repetition });
  };
  byId("accept").onclick = () => send({ do: "accept" });

  /** Gives what to show in a prompt's place. */
  return ({ review, failure, remark, ...calibration }) => {
    calibration.efforts.forEach((effort, c) => span(efforts[c].fill, 0, effort));
    byId("efforts").hidden = Boolean(review || failure);
    say("remark", failure || (review ? "" : remark));
    byId("accept").hidden = !review || Boolean(review.refusal);
    const advice = review?.refusal ? [`${review.refusal}.`] : (review?.advice ?? []);
    byId("advice").replaceChildren(...advice.map((line) => element("li", {}, line)));
    if (String(trials) !== String(calibration.trials)) {
      trials = calibration.trials;
      const names = trials.map(([label, repetition]) => `${spoken(label)}, repetition ${repetition}`);
      byId("trial").replaceChildren(...["the last one", ...names].map((name) => element("option", {}, name)));
    }
    if (failure) return { text: "Calibration stopped" };
    if (calibration.training) return { text: "Learning your motions…" };
    if (review?.refusal) return { text: "It cannot tell motion from rest" };
    return review ? { text: `${review.accuracy.toFixed(1)} % right`, progress: "Tested on repetitions that it had not learned from:" } : calibration.cue;
  };
}

function showHits(hits) {
  say("hits", hits.map((hit) => (hit === null ? "·" : hit ? "✓" : "✗")).join(""));
  byId("hits").setAttribute("aria-label", `${hits.filter(Boolean).length} hit, ${hits.filter((hit) => hit === false).length} missed`);
  byId("hits").hidden = !hits.length;
}

export function promptsPanel(layout, send) {
  const { joints, instructions, motions, commands } = layout;
  const guide = calibrationPanel(layout, send), showGauges = gauges(byId("gauges"), joints);
  let shown = "", since = 0;

  function showTarget(cue, { angles, steer, joint }) {
    say("cue-text", steer ? `Go: ${spoken(steer)}` : "There! Relax");
    const switching = commands[0].length > 1 ? "Squeeze both briefly to switch." : "Relax, or squeeze briefly, to switch.";
    say("hint", !steer ? "Stay there for a second." : commands[joint].includes(steer) ? "Bring each mark into its box." : switching);
    drawPosture(byId("asked"), joints, angles, cue.target_deg);
    showGauges(angles, cue);
  }

  function showMotion(cue, { shown_deg: posture }) {
    const isHeld = cue.motion !== "rest", motion = isHeld ? cue.motion : (cue.coming ?? "rest");
    // The prompt that follows a rest is shown early, but must not be taken for the present one.
    const isEarly = !isHeld && motion !== "rest" && !cue.text.includes("Next");
    const pictured = isEarly && cue.seconds_left ? "rest" : motion;
    if (shown !== `${isHeld} ${pictured}`) [shown, since] = [`${isHeld} ${pictured}`, performance.now()];
    say("cue-text", cue.text);
    say("hint", isEarly ? `Then: ${spoken(motion)}` : (instructions[motion] || (motion === "rest" ? "Let your arm go loose." : "")));
    drawMotion(byId("asked"), pictured, joints, posture, performance.now() - since, isHeld);
  }

  return (state) => {
    const paused = Boolean(state.calibration?.paused), calibration = paused ? null : state.calibration;
    const cue = calibration ? guide(calibration) : state.cue;
    document.body.classList.toggle("prompted", Boolean(cue));
    stayAwake(Boolean(cue));
    byId("paused").hidden = !paused;
    byId("prompt").hidden = !cue;
    byId("setup").hidden = !motions || paused;
    if (!cue) return;
    byId("guidance").hidden = !calibration;
    byId("prompt").classList.toggle("guided", Boolean(calibration));
    byId("gauges").hidden = !cue.target_deg;
    byId("prompt").classList.toggle("reaching", Boolean(cue.target_deg));
    byId("asked").style.display = cue.motion ? "" : "none";
    byId("prompt").classList.toggle("go", Boolean(cue.target_deg) || (cue.motion ?? "rest") !== "rest");
    byId("cancel").hidden = !state.prompting;
    say("cancel", ENDINGS[state.mode] ?? "Cancel");
    if (!calibration) say("remark", state.remark);
    say("progress", cue.progress);
    say("countdown", cue.seconds_left ? String(Math.ceil(cue.seconds_left)) : "");
    showHits(state.hits);
    if (cue.target_deg) showTarget(cue, state);
    else if (cue.motion) showMotion(cue, state);
    else [["cue-text", cue.text], ["hint", ""]].forEach((words) => say(...words));
  };
}
