// The one real text field, which lies over whichever field the screen has in use. The screen's text is the true one.
// Plain typing is reported letter by letter, so that it lands rightly even if a Tab before it is still on its way.
// Whatever else changes the text, such as composing an accent or a tablet's suggestion, is reported as the whole text.

import { place } from "./paint.js";

const MAX_TEXT = 5000;

export const field = document.getElementById("field");
let known = ""; // text and selection, as they were last set or reported
let told = ""; // the text alone
let composing = false;
let erasing = false; // the key has been reported, so what it does here need not be
let moving = false; // likewise, for a key that moves the cursor
let plain = false;

const state = () => JSON.stringify([field.value, field.selectionStart, field.selectionEnd]);
const letters = (text) => [...text.normalize()].filter((letter) => !/\p{Surrogate}/u.test(letter)).slice(0, MAX_TEXT);

function remember() {
  [known, told, moving] = [state(), field.value, false];
}

export function noteKey(name) {
  erasing = name === "backspace" || name === "delete";
  moving ||= ["left", "right", "home", "end", "ctrl+a"].includes(name);
}

export function showField(wanted, label, settled, fresh) {
  const arrives = field.hidden || fresh;
  field.hidden = !wanted;
  if (!wanted) return;
  const rect = wanted.rect ?? [0, 0, 1, 1], moved = field.dataset.rect !== String(rect);
  place(field, rect).dataset.rect = rect;
  field.inputMode = wanted.numeric ? "decimal" : "text";
  field.setAttribute("aria-label", label);
  // A tablet's keyboard covers half the screen, so there the field waits to be touched.
  if ((arrives || moved) && !document.body.classList.contains("touch")) field.focus({ preventScroll: true });
  if (wanted.text !== null && (arrives || moved || (settled && !composing))) {
    if (field.value !== wanted.text) [field.value, composing] = [wanted.text, false];
    const [start, end] = wanted.selection.map((count) => [...wanted.text].slice(0, count).join("").length);
    if (field.selectionStart !== start || field.selectionEnd !== end) field.setSelectionRange(start, end);
    remember();
  }
}

export function listenToField(typed, filled) {
  const tellAll = () => {
    if (field.value !== told) filled(letters(field.value).join(""), letters(field.value.slice(0, field.selectionEnd)).length);
    remember();
  };
  field.addEventListener("compositionstart", () => { composing = true; });
  field.addEventListener("compositionend", () => { composing = false; tellAll(); });
  field.addEventListener("beforeinput", () => { plain = state() === known || (moving && field.value === told); });
  field.addEventListener("change", tellAll);
  field.addEventListener("input", (event) => {
    const inserts = event.inputType === "insertText" || event.inputType === "insertFromPaste";
    if (plain && inserts && event.data) typed(letters(event.data).join(""));
    else if (!(plain && erasing)) tellAll();
    plain = erasing = false;
    remember();
  });
}
