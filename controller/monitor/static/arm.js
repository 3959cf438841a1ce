// The drawn arm: as it is, beside a target, or showing a motion. And a gauge for each joint.

import { between, drawArrow, drawHand } from "./hand.js";
import { bars, byId, element, span } from "./widgets.js";

const DIGITS = ["thumb", "index", "middle", "ring", "little"];
const ANGLES = ["elbow", "forearm", "wrist", "deviation"];
const RELAXED = { closures: [0.3, 0.2, 0.2, 0.22, 0.25] };
const OBLIQUE = { pitch: 30, yaw: 15 }, ABOVE = { pitch: 52, yaw: 0, zoom: 0.85 }, SIDE = { pitch: 5, yaw: 0 }, FRONT = { pitch: 42, yaw: 35 };
const grip = (...closures) => [{ closures }, OBLIQUE];
// Where each motion ends, and the side from which that shows best.
const MOTIONS = new Map(Object.entries({
  hand_open: grip(0, 0, 0, 0, 0),
  hand_close: grip(1, 1, 1, 1, 1),
  wrist_flexion: [{ wrist: 60 }, ABOVE],
  wrist_extension: [{ wrist: -60 }, ABOVE],
  pronation: [{ forearm: 90 }, FRONT],
  supination: [{ forearm: -90 }, FRONT],
  radial_deviation: [{ deviation: 28 }, SIDE],
  ulnar_deviation: [{ deviation: -35 }, SIDE],
  elbow_flexion: [{ elbow: 60 }, { ...SIDE, zoom: 0.55 }],
  elbow_extension: [{ elbow: -60 }, { ...SIDE, zoom: 0.55 }],
  power: grip(1, 1, 1, 1, 1),
  pinch: grip(0.8, 0.62, 0, 0, 0),
  key: grip(0.6, 0.9, 0.9, 0.9, 0.9),
  point: grip(1, 0, 1, 1, 1),
  thumb_up: grip(0, 1, 1, 1, 1),
}));
const SYNONYMS = new Map(Object.entries({ fine_grip: "pinch", pinch_grip: "pinch", side_grip: "key", key_grip: "key" }));
const MOVING_MS = 600, LOOP_MS = 1100, HOLDING_MS = 250;

/** From the joints that have a known name. The others have only gauges. */
function poseOf(joints, angles) {
  const place = (name) => joints.findIndex((joint) => joint.name === name);
  const closures = DIGITS.map((digit, d) => {
    const i = (d ? [digit, "fingers", "hand"] : [digit, "hand"]).map(place).find((found) => found >= 0);
    // Squared, as a hand that is half closed would look like a fist.
    return i === undefined ? RELAXED.closures[d] : ((joints[i].max - angles[i]) / (joints[i].max - joints[i].min)) ** 2;
  });
  return { closures, ...Object.fromEntries(ANGLES.map((name) => [name, angles[place(name)] ?? 0])) };
}

export function drawPosture(drawing, joints, angles, target) {
  const camera = { pitch: 36, yaw: 15, zoom: joints.some(({ name, driven }) => driven && name === "elbow") ? 0.55 : 0.9 };
  drawing.replaceChildren(drawHand("arm", poseOf(joints, angles), camera), ...(target ? [drawHand("target", poseOf(joints, target), camera)] : []));
}

/** It plays over and over while it is coming, and stays at its end while it is to be held. */
export function drawMotion(drawing, motion, joints, posture, elapsedMs, isHeld) {
  const known = motion.split("+").map((part) => MOTIONS.get(SYNONYMS.get(part) ?? part)).filter(Boolean);
  if (motion === "rest" || !(known.length || posture)) {
    drawing.replaceChildren(...(motion === "rest" ? [drawHand("arm", RELAXED, OBLIQUE)] : []));
    return;
  }
  const end = Object.assign({ ...RELAXED }, ...(known.length ? known.map(([pose]) => pose) : [poseOf(joints, posture)]));
  const camera = known.length === 1 ? known[0][1] : OBLIQUE;
  const along = (share) => ({
    closures: between(RELAXED.closures, end.closures, share),
    ...Object.fromEntries(ANGLES.map((name) => [name, share * (end[name] ?? 0)])),
  });
  const isStill = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const share = isStill ? 1 : Math.min(isHeld ? elapsedMs / HOLDING_MS : (elapsedMs % LOOP_MS) / MOVING_MS, 1);
  const path = Array.from({ length: 9 }, (_, i) => along(i / 8));
  const arrows = ANGLES.some((name) => end[name]) ? [drawArrow(path, camera, end.forearm ? "thumb" : "finger1")] : [];
  drawing.replaceChildren(drawHand("arm", along(share), camera), ...arrows);
}

/** For the joints that the wearer can move. A cue's target shows as a box. */
export function gauges(container, joints) {
  const driven = joints.map((joint, i) => ({ ...joint, i })).filter((joint) => joint.driven);
  const rows = bars(container, driven.map((joint) => joint.spoken));
  const zones = rows.map(({ track }) => track.appendChild(element("div", { className: "zone" })));
  rows.forEach(({ fill }) => (fill.className = "mark"));
  return (angles, cue) => driven.forEach(({ min, max, i }, row) => {
    const place = (degrees) => Math.min(Math.max((degrees - min) / (max - min), 0), 1);
    const isThere = cue && Math.abs(angles[i] - cue.target_deg[i]) <= cue.tolerance_deg;
    rows[row].fill.style.left = `${100 * place(angles[i])}%`;
    rows[row].value.textContent = cue ? (isThere ? "✓" : "") : `${Math.round(angles[i])}°`;
    zones[row].hidden = !cue;
    zones[row].classList.toggle("reached", Boolean(isThere));
    if (cue) span(zones[row], place(cue.target_deg[i] - cue.tolerance_deg), place(cue.target_deg[i] + cue.tolerance_deg));
  });
}

export function armPanel({ joints }) {
  const showGauges = gauges(byId("joints"), joints);
  return ({ angles }) => {
    drawPosture(byId("drawing"), joints, angles);
    showGauges(angles);
  };
}
