// What the wearer chooses: the grip, how the arm feels, and practice. None of it moves the arm.

import { byId, element, say, spoken } from "./widgets.js";

const EAGERNESS = ["very careful", "careful", "as usual", "eager", "very eager"];
const ECHO_MS = 1000; // for a change to come back from the loop, in which the slider is left alone
const DOUBLE_TAP_MS = 400, ASKING_MS = 5000;
const percent = (share) => `${Math.round(100 * share)} %`;

export function gripsPanel({ grips }, send) {
  const buttons = grips.map((label) => element("button", { onclick: () => send({ do: "grip", label }) }, spoken(label)));
  byId("grips").replaceChildren(...buttons);
  byId("grip-choice").hidden = !grips.length;
  return ({ preferences, hand_is_open: open }) => {
    say("grip-hint", open ? "" : "open the hand to change it");
    buttons.forEach((button, i) => {
      button.setAttribute("aria-pressed", grips[i] === preferences.grip);
      button.setAttribute("aria-disabled", !open && grips[i] !== preferences.grip);
    });
  };
}

export function tasksPanel(_, send) {
  let listed = "", askedAt = -Infinity;
  // It asks on the button itself, as a dialog would stand in the way of Stop.
  byId("undo").onclick = () => {
    const waited = performance.now() - askedAt;
    if (waited < DOUBLE_TAP_MS) return;
    askedAt = waited < ASKING_MS ? -Infinity : performance.now();
    if (waited < ASKING_MS) send({ do: "undo" });
  };
  return ({ refit_outcome: outcome, cue, calibration, scores, can_learn: canLearn }) => {
    byId("learn").hidden = !canLearn;
    say("undo", performance.now() - askedAt < ASKING_MS ? "Tap again to undo" : "Undo");
    const busy = Boolean(cue || calibration);
    byId("tasks").hidden = outcome === null;
    byId("practice").hidden = outcome === null || busy;
    byId("everyday").hidden = busy || (byId("tasks").hidden && byId("grip-choice").hidden);
    if (listed !== String(scores)) byId("scores").replaceChildren(...scores.map((score) => element("li", {}, score)));
    listed = String(scores);
  };
}

function slider(container, name, [min, max], step, words, onchange) {
  const input = element("input", { type: "range", min, max, step }), title = element("b", {}, name), value = element("span");
  value.setAttribute("aria-hidden", true); // the slider says it
  container.append(element("label", { className: "slider" }, element("span", {}, title, value), input));
  const show = (number = input.valueAsNumber) => {
    input.value = number;
    value.textContent = words(number);
    input.setAttribute("aria-valuetext", words(number));
  };
  input.oninput = () => {
    show();
    onchange(input.valueAsNumber);
  };
  return { input, title, show };
}

export function feelPanel({ channels, joints, speed_range: speedRange, sites }, send) {
  let chosen = null, changedAt = -Infinity;
  const change = (changes) => {
    [chosen, changedAt] = [{ ...chosen, ...changes }, performance.now()];
    send({ do: "prefer", preferences: chosen });
  };
  const thresholds = () => (chosen.thresholds.length === sites.thresholds.length ? chosen.thresholds : sites.thresholds);
  const scale = () => sites.eager_factor ** chosen.eagerness; // a mark stands where its muscle really starts
  const unscaled = (x) => Math.min(Math.max(x / scale(), sites.range[0]), sites.range[1]);
  byId("sliders").replaceChildren();
  byId("sites").replaceChildren();
  byId("muscles").hidden = !sites;
  byId("reset").onclick = () => change({ speeds: {}, eagerness: 0, thresholds: [] });
  const eagerness = slider(byId("sliders"), "Careful or eager", [-1, 1], 0.5, (x) => EAGERNESS[Math.round(2 * x + 2)], (x) => change({ eagerness: x }));
  const driven = joints.filter((joint) => joint.driven);
  const speeds = driven.map(({ name }) =>
    slider(byId("sliders"), `Speed of ${spoken(name)}`, speedRange, 0.05, percent, (x) => change({ speeds: { ...chosen.speeds, [name]: x } })),
  );
  const muscles = (sites?.thresholds ?? []).map((_, i) =>
    slider(byId("sites"), "", sites.range, 0.01, (x) => `starts at ${percent(x)}`, (x) => change({ thresholds: thresholds().map((old, j) => (i === j ? unscaled(x) : old)) })),
  );
  return ({ preferences, is_tunable: tunable, efforts, joint }) => {
    if (performance.now() - changedAt > ECHO_MS) chosen = preferences;
    eagerness.input.parentElement.hidden = !tunable;
    eagerness.show(chosen.eagerness);
    speeds.forEach(({ show }, i) => show(chosen.speeds[driven[i].name] ?? 1));
    muscles.forEach(({ input, title, show }, i) => {
      const [low, high] = sites.range;
      title.textContent = `${channels[i]}: ${spoken((sites.commands[joint] ?? sites.commands[0])[i])}`;
      input.style.setProperty("--effort", `${(100 * ((efforts[i] ?? 0) - low)) / (high - low)}%`);
      show(thresholds()[i] * scale());
    });
  };
}
