// The wearer's everyday choices: the grip, Refit and Undo. None of them moves the arm.

import { askFirst, byId, element, say, spoken } from "./widgets.js";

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

export function tasksPanel({ motions, grips }, send) {
  const showUndo = askFirst("undo", "Undo", "Tap again to undo", () => send({ do: "undo" }));
  byId("tasks").hidden = !motions; // as in a test, which has no model file to change
  byId("everyday").hidden = !motions && !grips.length;
  document.querySelectorAll("nav [href='#practice'], nav [href='#diary']").forEach((link) => (link.hidden = !motions));
  return ({ can_undo: canUndo }) => {
    byId("undo").hidden = !canUndo;
    showUndo();
  };
}
