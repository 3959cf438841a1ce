// What the wearer is asked to do, in a calibration or a test, and the calibration's controls.

import { bars, byId, element, say, span, spoken } from "./widgets.js";

export function promptsPanel({ channels, labels, motions }, send) {
  const efforts = bars(byId("efforts"), channels);
  const boxes = (motions ?? []).map((value) => element("input", { type: "checkbox", value, checked: labels.includes(value) }));
  byId("choices").replaceChildren(...boxes.map((box) => element("label", {}, box, ` ${spoken(box.value)}`)));
  let takes = [];

  byId("calibrate").onclick = () => {
    send({ do: "calibrate", mode: byId("mode").value, postures: byId("postures").checked, motions: boxes.filter((box) => box.checked).map((box) => box.value) });
    scrollTo(0, 0);
  };
  byId("redo").onclick = () => {
    const [label, repetition] = takes[byId("take").selectedIndex - 1] ?? [];
    send({ do: "redo", label, repetition });
  };
  byId("accept").onclick = () => send({ do: "accept" });

  function guide({ review, failure, remark, ...calibration }) {
    calibration.efforts.forEach((effort, c) => span(efforts[c].fill, 0, effort));
    byId("efforts").hidden = Boolean(review || failure);
    say("remark", failure || (review ? "" : remark));
    byId("accept").hidden = !review || Boolean(review.refusal);
    const advice = review?.refusal ? [`${review.refusal}.`] : (review?.advice ?? []);
    byId("advice").replaceChildren(...advice.map((line) => element("li", {}, line)));
    if (String(takes) !== String(calibration.takes)) {
      takes = calibration.takes;
      const names = takes.map(([label, repetition]) => `${spoken(label)}, repetition ${repetition}`);
      byId("take").replaceChildren(...["the last take", ...names].map((name) => element("option", {}, name)));
    }
    if (failure) return { text: "Calibration stopped" };
    if (calibration.training) return { text: "Training…" };
    if (review?.refusal) return { text: "It cannot tell motion from rest" };
    return review ? { text: `${review.accuracy.toFixed(1)} % right`, progress: "on held-out repetitions" } : calibration.cue;
  }

  return (state) => {
    const cue = state.calibration ? guide(state.calibration) : state.cue;
    byId("prompt").hidden = !cue;
    byId("guidance").hidden = !state.calibration;
    byId("setup").hidden = !motions || Boolean(cue);
    byId("prompt").classList.toggle("go", Boolean(cue?.target_deg) || (cue?.motion ?? "rest") !== "rest");
    byId("cancel").hidden = !state.prompting;
    say("cancel", state.mode === "refitting" ? "End the refit" : "Cancel"); // which keeps any gain
    if (!state.calibration) say("remark", state.remark);
    say("cue-text", cue?.text);
    say("progress", cue?.progress);
    say("coming", cue?.coming && !cue.text.startsWith("Relax") ? `Then: ${spoken(cue.coming)}` : "");
    say("countdown", cue?.seconds_left ? String(Math.ceil(cue.seconds_left)) : "");
  };
}
