// How the arm feels. A finger changes a setting only by a tap on − or +, so that no scroll can.

import { byId, element, spoken } from "./widgets.js";

const EAGERNESS = ["very careful", "careful", "as usual", "eager", "very eager"];
const ECHO_MS = 1000; // for a change to come back from the loop, in which the slider is left alone
const percent = (share) => `${Math.round(100 * share)} %`;

function slider(container, name, [min, max], [step, stepsPerTap], words, onchange) {
  const input = element("input", { type: "range", min, max, step }), title = element("b"), value = element("span");
  const show = (number = input.valueAsNumber) => {
    input.value = number;
    value.textContent = words(number);
    input.setAttribute("aria-valuetext", words(number));
  };
  input.oninput = () => {
    show();
    onchange(input.valueAsNumber);
  };
  input.addEventListener("wheel", () => input.blur(), { passive: true }); // or some browsers would turn it
  const [less, more] = [-1, 1].map((sign) => {
    const onclick = () => {
      input.value = input.valueAsNumber + sign * step * stepsPerTap;
      input.oninput();
    };
    return element("button", { className: "step", onclick }, sign < 0 ? "−" : "+");
  });
  const rename = (text) => {
    title.textContent = text;
    [[input, text], [less, `Less: ${text}`], [more, `More: ${text}`]].forEach(([node, label]) => node.setAttribute("aria-label", label));
  };
  const heading = element("p", {}, title, value), row = element("div", { className: "slider" }, heading, less, input, more);
  heading.setAttribute("aria-hidden", true); // the slider says it
  rename(name);
  container.append(row);
  return { row, input, rename, show };
}

export function feelPanel({ channels, joints, commands, speed_range: speedRange, sites }, send) {
  let chosen = null, changedAt = -Infinity, wasTaken = true;
  const change = async (changes) => {
    [chosen, changedAt] = [{ ...chosen, ...changes }, performance.now()];
    wasTaken = await send({ do: "prefer", preferences: chosen });
  };
  const thresholds = () => (chosen.thresholds.length === sites.thresholds.length ? chosen.thresholds : sites.thresholds);
  const scale = () => sites.eager_factor ** chosen.eagerness; // a mark stands where its muscle really starts
  const unscaled = (x) => Math.min(Math.max(x / scale(), sites.range[0]), sites.range[1]);
  byId("sliders").replaceChildren();
  byId("sites").replaceChildren();
  byId("muscles").hidden = !sites;
  byId("reset").onclick = () => change({ speeds: {}, eagerness: 0, thresholds: [] });
  const eagerness = slider(byId("sliders"), "Careful or eager", [-1, 1], [0.5, 1], (x) => EAGERNESS[Math.round(2 * x + 2)], (x) => change({ eagerness: x }));
  const driven = joints.filter((joint) => joint.driven);
  const speeds = driven.map((joint) =>
    slider(byId("sliders"), `Speed of ${joint.spoken}`, speedRange, [0.05, 2], percent, (x) => change({ speeds: { ...chosen.speeds, [joint.name]: x } })),
  );
  const muscles = (sites?.thresholds ?? []).map((_, i) =>
    slider(byId("sites"), "", sites.range, [0.01, 2], (x) => `starts at ${percent(x)}`, (x) => change({ thresholds: thresholds().map((old, j) => (i === j ? unscaled(x) : old)) })),
  );

  /** Whether it is a warning, and the words. */
  function saving({ are_preferences_saved: isSaved }, isEchoed) {
    if (!wasTaken) return [true, "not changed: the arm did not answer"];
    if (isSaved === null) return [false, "only until this test ends"];
    if (!isEchoed) return [false, "saving…"];
    return isSaved ? [false, changedAt > 0 ? "saved" : ""] : [true, "in use, but not saved"];
  }

  return (state) => {
    const { preferences, is_tunable: tunable, efforts, joint } = state, isEchoed = performance.now() - changedAt > ECHO_MS;
    if (isEchoed) chosen = preferences;
    const [isWarning, words] = saving(state, isEchoed);
    document.querySelectorAll(".saving").forEach((node) => {
      if (node.textContent !== words) node.textContent = words;
      node.classList.toggle("alarm", isWarning);
    });
    eagerness.row.hidden = !tunable;
    eagerness.show(chosen.eagerness);
    speeds.forEach(({ show }, i) => show(chosen.speeds[driven[i].name] ?? 1));
    muscles.forEach(({ input, rename, show }, i) => {
      const [low, high] = sites.range;
      rename(`${channels[i].replace("ch", "Electrode ")}: ${spoken((commands[joint] ?? commands[0])[i])}`);
      input.style.setProperty("--effort", `${(100 * ((efforts[i] ?? 0) - low)) / (high - low)}%`);
      show(thresholds()[i] * scale());
    });
  };
}
