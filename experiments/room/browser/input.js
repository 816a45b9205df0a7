// Turns keys, clicks and touches into the inputs that a window gives, under the same names.

import { field, listenToField, noteKey } from "./field.js";
import { fit, holds, onPage, stage } from "./paint.js";

const NAMES = {
  " ": "space", ",": "comma", ".": "period", "-": "minus", "+": "plus", "=": "equal", "/": "slash", "\\": "backslash",
  ";": "semicolon", ":": "colon", "'": "apostrophe", "`": "grave", "[": "bracketleft", "]": "bracketright", "#": "hash",
  "*": "asterisk", "?": "question", "!": "exclamation", "<": "less", ">": "greater", "_": "underscore",
};
const BY_PLACE = {
  ShiftLeft: "lshift", ShiftRight: "rshift", NumpadAdd: "add", NumpadSubtract: "subtract", NumpadMultiply: "multiply",
  NumpadDivide: "divide",
};
const EDITING = ["left", "right", "backspace", "delete"]; // the keys that repeat in a text field
const DOUBLE_TAP_MS = 500, TAP_REACH = 24;
const MOVE_MS = 100, STEER_MS = 25, WHEEL_MS = 60;
const SWIPE = 40; // units of the page that count as one turn of the wheel

function nameOf({ key, code }) {
  if (BY_PLACE[code] ?? NAMES[key]) return BY_PLACE[code] ?? NAMES[key];
  if (/^[^\p{Script=Latin}\p{Script=Common}]$/u.test(key) && code.startsWith("Key")) return code.slice(3).toLowerCase();
  return key.replace(/^Arrow/, "").toLowerCase();
}

// `seat.frame` is the frame that shows, or null while nothing may be answered.
export function listen(seat) {
  listenToKeys(seat);
  listenToPointer(seat);
}

function listenToKeys(seat) {
  let last = { epoch: null }; // the last key that went down
  const typed = (value, time) => seat.act({ type: "text", value, digit: last.silent ? "" : last.digit, shift: last.shift }, time);

  addEventListener("keydown", (event) => {
    const { frame } = seat;
    if (!frame || event.key === undefined) return;
    noteKey("");
    const onButton = event.target.matches?.("button");
    if (!field.hidden && !onButton && event.key !== "Tab") field.focus({ preventScroll: true });
    if (event.isComposing || event.keyCode === 229 || ["Dead", "Unidentified"].includes(event.key)) {
      last = { epoch: frame.epoch };
      return;
    }
    if (event.repeat && last.epoch !== frame.epoch) return event.preventDefault(); // held since the screen before
    const name = nameOf(event), inField = document.activeElement === field;
    const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1] ?? "";
    const silent = Boolean(digit) && event.key.length > 1;
    const ctrl = event.ctrlKey || event.metaKey, alt = event.altKey || event.getModifierState("AltGraph");
    last = { epoch: frame.epoch, digit: alt ? "" : digit, silent, shift: event.shiftKey };
    if (alt) return; // a character for the field, or a shortcut of the browser's
    if (onButton && (name === "enter" || name === "space")) return;
    // Even while its button is greyed out, a screen's F5 must not reload the page.
    const own = !ctrl && (frame.keys.includes(name) || frame.controls.some(({ key }) => key === name));
    const differs = inField && (name === "up" || name === "down" || silent); // from what the screen's field does
    if (differs || (own && !(inField && event.key.length === 1))) event.preventDefault();
    else noteKey(ctrl && name === "a" ? "ctrl+a" : name);
    if (!event.repeat || EDITING.includes(name) || frame.repeating.includes(name)) {
      seat.act({ type: "key", value: name, again: event.repeat, digit, silent, shift: event.shiftKey, ctrl }, event.timeStamp);
    }
    if (!inField && !ctrl && [...event.key].length === 1) {
      event.preventDefault();
      typed(event.key, event.timeStamp); // a click may have opened a field that the page has not heard of yet
    }
  });
  addEventListener("keyup", () => { last = { epoch: last.epoch }; });
  listenToField(typed, (value, cursor) => seat.act({ type: "fill", value, cursor }));
}

function listenToPointer(seat) {
  let finger = null, grip = null, lastTap = null, movedAt = 0, wheeledAt = 0, zone = -1, trailing = null;
  const use = (kind) => {
    document.body.classList.add(kind);
    fit();
  };
  if (matchMedia("(pointer: coarse)").matches) use("touch");

  addEventListener("pointerdown", (event) => {
    const { frame } = seat, point = onPage(event);
    finger = event.pointerType === "mouse" ? null : { ...point, epoch: event.isPrimary && frame?.epoch, time: event.timeStamp };
    grip = event.button === 0 && frame?.drags.some((rect) => holds(rect, point.x, point.y)) ? frame.epoch : null;
    if (finger && grip) {
      seat.act({ type: "click", ...point }, event.timeStamp);
      finger.epoch = null;
    }
  });
  const press = (event, time, again) => {
    if (event.target.key) seat.act({ type: "key", value: event.target.key }, time);
    else seat.act({ type: "click", ...onPage(event), again }, time);
  };
  // A tap counts when the finger lifts, since it might have become a swipe or a pinch. Its time is that of the touch.
  addEventListener("pointerup", (event) => {
    const point = onPage(event), isNear = (other) => Math.hypot(point.x - other.x, point.y - other.y) < TAP_REACH;
    if (!finger || !seat.frame) return;
    if (finger.epoch === seat.frame.epoch && isNear(finger)) {
      press(event, finger.time, Boolean(lastTap) && finger.time - lastTap.time < DOUBLE_TAP_MS && isNear(lastTap));
      lastTap = finger;
    }
    seat.tell({ type: "move", x: -1, y: -1 }); // or the button under it would stay lit
    use("touch");
  });
  addEventListener("mousedown", (event) => {
    const { frame } = seat;
    if (!frame || event.button !== 0) return;
    if (event.target !== field || !finger) event.preventDefault(); // the focus stays in the field, and a tablet's keyboard up
    if (finger) return; // an echo of its tap
    press(event, event.timeStamp, event.detail > 1);
    if (!field.hidden) field.focus({ preventScroll: true });
    else document.activeElement?.blur();
    if (!frame.controls.length && frame.spare.length) use("mouse");
  });
  // A button that is pressed with the keyboard, by a screen reader or by a script.
  addEventListener("click", (event) => {
    const button = event.target.closest?.("button");
    if (event.detail || event.pointerType || !button || !seat.frame) return;
    if (button.key) seat.act({ type: "key", value: button.key }, event.timeStamp);
    else if (button.rect) {
      const [x, y, width, height] = button.rect;
      seat.act({ type: "click", x: x + width / 2, y: y + height / 2 }, event.timeStamp);
    }
  });
  addEventListener("contextmenu", (event) => {
    if (seat.frame && event.target !== field) event.preventDefault();
  });

  // Each movement makes the server draw, so most are left out unless they reach another button.
  addEventListener("pointermove", (event) => {
    const { frame } = seat;
    if (!frame) return;
    const point = onPage(event), before = zone, drags = grip === frame.epoch && event.buttons & 1;
    if (finger && event.buttons && event.isPrimary && !drags && Math.abs(point.y - finger.y) > SWIPE) {
      seat.act({ type: "key", value: point.y > finger.y ? "wheelup" : "wheeldown" }, event.timeStamp);
      Object.assign(finger, { y: point.y, epoch: null });
    }
    if (event.pointerType !== "mouse" && !frame.steered && !drags) return;
    zone = frame.controls.map(({ rect }) => holds(rect, point.x, point.y)).lastIndexOf(true);
    const tell = () => {
      movedAt = performance.now();
      if (drags) seat.act({ type: "drag", ...point }, event.timeStamp);
      else seat.tell({ type: "move", ...point });
    };
    if (drags) return tell(); // at most once a frame, and where it ends must not be lost
    clearTimeout(trailing);
    const wait = movedAt + (frame.steered || zone !== before ? STEER_MS : MOVE_MS) - performance.now();
    if (wait > 0) trailing = setTimeout(tell, wait);
    else tell();
  });
  addEventListener("wheel", (event) => {
    if (!event.deltaY || event.ctrlKey || event.timeStamp < wheeledAt + WHEEL_MS) return;
    wheeledAt = event.timeStamp;
    seat.act({ type: "key", value: event.deltaY < 0 ? "wheelup" : "wheeldown" }, event.timeStamp);
  });
}
