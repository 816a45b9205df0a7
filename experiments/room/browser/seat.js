// Keeps the link to the server up, paints the frames that come, and reports input with the time since their paint.

import { showField } from "./field.js";
import { listen } from "./input.js";
import { awaited, fetchPicture, fit, paint, stage } from "./paint.js";

const RETRY_MS = 300, SLOW_RETRY_MS = 2000, PING_MS = 1500, LINGER_MS = 1000, NO_PAINT_MS = 100;
const MOST_SILENT = 4; // pings without a word from the server, after which the link is taken for dead
const MAX_PAST = 5000, MAX_PAST_BYTES = 900_000;

const $ = (id) => document.getElementById(id);
const wording = (kind) => $("texts").content.getElementById(kind)?.textContent;
const token = () => [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
const { session } = document.documentElement.dataset;
const query = new URLSearchParams(location.search);
const number = query.get("seat")?.trim() ?? "", code = query.get("code")?.trim() ?? "";
const tab = token();

// A browser may forbid storage. Then a reload counts as another browser, and nothing else changes.
function stored(storage, name, value) {
  try {
    const key = `typelab-${name}-${Number(number)}`;
    if (value === undefined) return JSON.parse(window[storage].getItem(key));
    window[storage].setItem(key, JSON.stringify(value));
  } catch {}
  return value;
}

const browser = stored("localStorage", "browser") ?? stored("localStorage", "browser", token());
let past = stored("sessionStorage", "past"); // all that was done on the last question, for a server that has restarted
let socket = null, retry = null, lingering = null, silent = 0, parted = false;
let coming = null; // the newest frame, until it is painted
let painted = null; // the last frame, even if it is covered
let origin = null; // of the epoch in sight: when it was painted, and the screen's clock then
let count = 0, untaken = []; // acts, until a frame shows that the server has taken them
let trapped = false;

const seat = {
  frame: null,
  tell(message) {
    if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
  },
  act(details, time = performance.now()) {
    if (!seat.frame) return;
    if (!origin) appear(time - 1); // hidden, and worked by a script
    if (time < origin.time) return; // meant for the screen before
    const act = { ...details, number: ++count, epoch: origin.epoch, at_s: (time - origin.time) / 1000 };
    untaken.push(act);
    seat.tell(act);
    stage.setAttribute("aria-busy", true);
    if (seat.frame.question) {
      if (["fill", "drag"].includes(act.type) && past.acts.at(-1)?.type === act.type) past.acts.pop();
      past.acts.push({ ...act, at_s: origin.elapsed_s + act.at_s });
    }
    if (!trapped) history.pushState(null, ""); // so that a slip on the back button leaves the subject here
    trapped = true;
  },
};

function appear(time) {
  origin = { epoch: painted.epoch, time, elapsed_s: Math.max(0, painted.elapsed_s) };
  seat.tell({ type: "shown", epoch: origin.epoch });
}

function stopClock() {
  if (origin && seat.frame?.question) past.elapsed_s = origin.elapsed_s + (performance.now() - origin.time) / 1000;
}

function paintNow() {
  if (!coming) return;
  const missing = awaited(coming);
  if (missing.length) return Promise.all(missing).then(() => setTimeout(paintNow, NO_PAINT_MS));
  const frame = coming, fresh = frame.epoch !== painted?.epoch;
  if (fresh) {
    stopClock();
    origin = null;
  }
  [seat.frame, painted, coming] = [frame, frame, null];
  if (frame.question && frame.question !== past?.question) past = { question: frame.question, elapsed_s: 0, acts: [] };
  if (frame.over && past) past = stored("sessionStorage", "past", null); // the next subject here must not find it
  untaken = untaken.filter((act) => act.number > frame.taken);
  cover(null);
  const { title, prompt } = paint(frame);
  if (fresh && stage.contains(document.activeElement) && document.activeElement.matches("button")) document.activeElement.blur();
  showField(frame.field, prompt, !untaken.length, fresh);
  if ($("announcer").textContent !== title) $("announcer").textContent = title;
  stage.dataset.epoch = frame.epoch;
  stage.setAttribute("aria-busy", untaken.length > 0);
  if (fresh && !document.hidden) appear(performance.now());
}

function cover(text, { take = false } = {}) {
  clearTimeout(lingering);
  lingering = null;
  if (text) {
    stopClock();
    seat.frame = origin = coming = null;
    if ($("reason").textContent !== text) $("reason").textContent = text;
  }
  $("trouble").hidden = !text;
  $("take").hidden = !take;
  stage.inert = Boolean(text);
}

function askForSeat(mistake) {
  cover(null);
  seat.frame = null;
  stage.hidden = true;
  $("joining").hidden = false;
  $("mistake").textContent = mistake;
  const form = document.forms[0];
  [form.seat.value, form.code.value] = [number, code];
  (number ? form.code : form.seat).focus();
  form.onsubmit = (event) => {
    event.preventDefault();
    location.replace(`/?${new URLSearchParams({ seat: form.seat.value.trim(), code: form.code.value.trim() })}`);
  };
}

function refused({ kind, reason, final }) {
  const text = wording(kind) ?? reason;
  drop();
  if (kind === "other_session" && (!painted?.seated || painted.over)) return location.reload();
  if (kind === "wrong_code" || kind === "no_seat") return askForSeat(text);
  if (kind === "moved") stored("localStorage", "browser", null); // after a reload it may ask for the seat anew
  if (kind === "malformed") [past, untaken] = [null, []];
  cover(kind === "malformed" ? wording("no_link") : text, { take: kind === "other_tab" });
  parted = kind === "other_tab";
  if (!final || kind === "in_use") later(parted ? 2 * RETRY_MS : SLOW_RETRY_MS);
}

function later(ms) {
  // Of two tabs, the one that is out of sight must not take the seat while the other reloads.
  retry = setTimeout(() => (parted && document.hidden ? later(ms) : connect()), ms);
}

function drop() {
  clearTimeout(retry);
  if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
  socket?.close();
  socket = null;
}

// For a moment the screen stays and takes input, which is sent when the link is back. The last screen stays for good.
function lost() {
  drop();
  const over = (coming ?? painted)?.over;
  if (!over) lingering ??= setTimeout(() => cover(wording("no_link")), LINGER_MS);
  later(over ? SLOW_RETRY_MS : RETRY_MS);
}

function connect(take = false) {
  drop();
  silent = -MOST_SILENT; // a browser delays new sockets after some have failed
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/seat/socket`);
  socket.onclose = lost;
  socket.onopen = () => {
    stopClock();
    const fits = past && past.acts.length <= MAX_PAST && new Blob([JSON.stringify(past)]).size < MAX_PAST_BYTES;
    seat.tell({ type: "hello", seat: Number(number), code, session, browser, tab, take, past: fits ? past : past && { ...past, acts: [] } });
    untaken.forEach(seat.tell);
    if (document.hidden || (painted && !seat.frame)) seat.tell({ type: "away" });
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    silent = 0;
    if (message.type === "refused") refused(message);
    if (message.type === "seated") message.pictures.forEach(fetchPicture);
    if (message.type !== "frame") return;
    [coming, parted] = [message, false];
    if (document.hidden) paintNow();
    else {
      const fallback = setTimeout(paintNow, NO_PAINT_MS); // a browser may give no frames to a covered window
      requestAnimationFrame(() => {
        clearTimeout(fallback);
        paintNow();
      });
    }
  };
}

function leave() {
  stopClock();
  if (origin) seat.tell({ type: "away", epoch: origin.epoch, at_s: (performance.now() - origin.time) / 1000 });
  else seat.tell({ type: "away" });
  origin = null;
  stored("sessionStorage", "past", past);
}

async function start() {
  const faces = ["regular", "bold"].map((name) =>
    new FontFace("typelab", `url(/seat/${name}.ttf?${session})`, { weight: name === "bold" ? "bold" : "normal" }));
  faces.forEach((face) => document.fonts.add(face));
  await Promise.allSettled(faces.map((face) => face.load()));
  if (!/^\d{1,4}$/.test(number) || !code || code.length > 100) return askForSeat("");
  listen(seat);
  fit();
  addEventListener("resize", fit);
  addEventListener("popstate", () => { trapped = false; });
  addEventListener("pagehide", () => { leave(); drop(); });
  addEventListener("pageshow", (event) => event.persisted && connect());
  document.addEventListener("visibilitychange", () => (document.hidden ? leave() : seat.tell({ type: "back" })));
  $("take").onclick = () => connect(true);
  setInterval(() => {
    if (socket && ++silent > MOST_SILENT) lost();
    else if (silent > 1) seat.tell({ type: "ping" });
  }, PING_MS);
  connect();
}

start();
