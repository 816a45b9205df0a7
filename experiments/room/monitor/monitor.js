// Everything that came from a subject or a station is set as text, never as markup.
"use strict";

const $ = (id) => document.getElementById(id);
const REFRESH_MS = 500;
let state = null;
let plotVersion = null;
let pending = null; // the order that the open dialog would give

function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

async function give(order) {
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch("/monitor/order", { method: "POST", headers, body: JSON.stringify(order) });
    return { ok: response.ok, text: (await response.json()).detail };
  } catch {
    return { ok: false, text: "The server did not answer. Look at the table before you repeat this." };
  }
}

async function giveNow(order) {
  setText($("said"), (await give(order)).text);
  await refresh();
}

function ask(order, question, button, { value = "", reason = false } = {}) {
  pending = order;
  setText($("question"), question);
  setText($("yes"), button);
  setText($("value-name"), value);
  $("value-label").hidden = !value;
  $("reason-label").hidden = !reason;
  $("value").value = $("reason").value = "";
  $("refusal").hidden = true;
  $("dialog").showModal();
}

$("no").onclick = () => $("dialog").close();
$("dialog").querySelector("form").onsubmit = async (event) => {
  event.preventDefault();
  $("yes").disabled = true; // a double click must not adjust twice
  const result = await give({ ...pending, value: $("value").value, reason: $("reason").value });
  $("yes").disabled = false;
  $("refusal").hidden = result.ok;
  setText($(result.ok ? "said" : "refusal"), result.text);
  if (result.ok) $("dialog").close();
  await refresh();
};

$("start").onclick = () => {
  if (state.if_started) ask({ action: "start" }, state.if_started, "Start anyway");
  else giveNow({ action: "start" });
};
$("pause").onclick = () => giveNow({ action: "pause" });
$("continue").onclick = () => giveNow({ action: "continue" });
$("end").onclick = () =>
  ask({ action: "end" }, "End the session for everybody? They are paid for what they have done. It cannot be resumed.",
    "End the session", { reason: true });
$("turn-away").onclick = () =>
  ask({ action: "turn-away" }, "Record the fee of somebody who came and gets no seat. They may come to another session.",
    "Record the fee", { value: "Their id" });
$("quit").onclick = () =>
  ask({ action: "quit" }, "This page stops working. All files stay in the session's folder.", "Shut down");

const SEAT_BUTTONS = {
  dice: {
    label: "Dice",
    shown: (seat) => seat.dice > 0,
    ask: (seat) => [`Roll ${seat.dice} ten-sided dice for ${seat.subject}.`, "Confirm the roll", { value: "Digits" }],
  },
  free: {
    label: "Move",
    shown: (seat) => seat.held && state.phase !== "closed",
    ask: (seat) => [`Free seat ${seat.seat}, so that another PC can join it and go on where this one is?`, "Free the seat"],
  },
  undo: {
    label: "Undo",
    shown: (seat) => seat.station && seat.status === "in" && state.phase === "check-in",
    ask: (seat) => [`Take back the check-in of ${seat.subject}? No fee is owed, and the id can be used again.`, "Undo"],
  },
  advance: {
    label: "Advance",
    shown: (seat) => seat.may_advance && seat.for_s >= 20,
    ask: (seat) => [`Let a program answer this one screen for ${seat.subject}? It is flagged as a timeout.`, "Advance"],
  },
  remove: {
    label: "Remove",
    shown: (seat) => seat.station && seat.status === "in",
    ask: (seat) => [`Remove ${seat.subject} for good? They get the fee and what they have earned.`, "Remove", { reason: true }],
  },
  adjust: {
    label: "Adjust",
    shown: (seat) => seat.payable,
    ask: (seat) => [`Adjust the payment of ${seat.subject}. The receipt shows the reason.`, "Adjust",
      { value: `Amount in ${state.currency}, such as 2.50 or -1`, reason: true }],
  },
};

function doing(seat) {
  const words = (name) => name.replace(/(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase();
  let text = seat.status;
  if (seat.screen) text = words(seat.screen);
  else if (seat.status === "in" || seat.status === "bot") {
    const others = seat.waits_for;
    if (others.length) text = `waiting for ${others.length > 6 ? others.length + " seats" : "seat " + others.join(", ")}`;
    else if (seat.status === "in") text = state.phase === "check-in" ? "checked in" : "between screens";
  }
  return text + (seat.timeouts ? ` (${seat.timeouts} timed out)` : "") + (seat.problem ? `: ${seat.problem}` : "");
}

function drawSeat(row, seat) {
  if (!row.cells.length) {
    for (const numeric of [1, 0, 0, 0, 1, 1, 0, 1, 1, 1]) add(row, "td", "", numeric ? "number" : "");
    Object.assign(add(row.firstChild, "a"), { target: "_blank", rel: "noreferrer" });
    for (const [action, button] of Object.entries(SEAT_BUTTONS)) {
      const element = add(row.lastChild, "button", button.label);
      element.dataset.action = action;
      element.onclick = () => ask({ action, seat: row.seat.seat, subject: row.seat.subject }, ...button.ask(row.seat));
    }
  }
  row.seat = seat;
  const lost = seat.station && !seat.link && seat.ever_joined;
  const playing = seat.station && seat.status === "in";
  const texts = [
    seat.subject,
    !seat.station ? "" : (seat.link || (lost ? "disconnected" : "not joined")) + (seat.browser ? " (browser)" : ""),
    doing(seat),
    playing ? `${Math.floor(seat.for_s / 60)}:${String(seat.for_s % 60).padStart(2, "0")}` : "",
    seat.quiz_attempts ? `${seat.quiz_attempts} (${seat.quiz_errors})` : "",
    seat.progress || seat.decisions || "",
    seat.expected,
    seat.total,
  ];
  texts.forEach((text, place) => setText(row.cells[place + 1], text));
  const link = row.firstChild.firstChild;
  setText(link, seat.seat ?? "");
  if (!seat.url) link.removeAttribute("href");
  else if (link.getAttribute("href") !== seat.url) link.href = seat.url;
  row.className = (lost && playing) || seat.problem ? "trouble" : seat.status === "in" || seat.payable ? "" : "quiet";
  for (const button of row.lastChild.children) button.hidden = !SEAT_BUTTONS[button.dataset.action].shown(seat);
}

function drawLive(live) {
  $("live").hidden = !live.version;
  if (!live.version || live.version === plotVersion) return;
  plotVersion = live.version;
  $("plot").src = `/monitor/live.svg?${live.version}`;
  setText($("verdict"), live.verdict);
  setText($("basis"), live.basis);
  $("type-names").replaceChildren();
  $("types").replaceChildren();
  const head = add($("type-names"), "tr");
  add(head, "th", "Subject");
  for (const name of live.types) add(head, "th", name, "number");
  for (const [subject, chances] of live.membership) {
    const row = add($("types"), "tr");
    add(row, "td", subject);
    for (const chance of chances) {
      const text = chance > 0.995 ? ">99%" : chance < 0.005 ? "<1%" : `${Math.round(100 * chance)}%`;
      add(row, "td", text, chance === Math.max(...chances) ? "number likeliest" : "number");
    }
  }
}

function summary() {
  const stations = state.seats.filter((seat) => seat.station);
  const count = (test) => stations.filter(test).length;
  if (state.phase === "check-in") return `${count((s) => s.subject)} of ${stations.length} seats have checked in.`;
  if (state.phase === "closed") {
    const report = { running: " The report is being made.", failed: " The analysis failed; the server's window says why." };
    return `The session is closed, and the payments are ready.${report[state.report] ?? ""}`;
  }
  if (state.paused) return "Paused for everybody.";
  const lost = count((s) => s.status === "in" && !s.link);
  return `${count((s) => s.status === "in")} playing, ${count((s) => s.total)} ready to be paid${lost ? `, ${lost} disconnected` : ""}.`;
}

function draw() {
  const running = state.phase === "running";
  setText($("title"), `Room: ${state.task}`);
  setText($("subtitle"), `Session ${state.session}${state.simulated ? " · simulated: nobody is to be paid" : ""} · ${state.currency}`);
  setText($("summary"), summary());
  setText($("join"), state.join);
  setText($("site"), state.site);
  const shown = {
    "site-line": state.site && state.phase !== "closed",
    links: state.site && state.phase !== "closed",
    "join-line": state.phase !== "closed",
    start: state.phase === "check-in",
    pause: running && !state.paused,
    continue: running && state.paused,
    end: state.phase !== "closed",
    sheet: state.seats.some((seat) => seat.total),
    receipts: state.seats.some((seat) => seat.total),
    report: state.report === "ready",
    quit: state.phase === "closed",
  };
  for (const [id, visible] of Object.entries(shown)) $(id).hidden = !visible;
  const body = $("seats");
  while (body.rows.length > state.seats.length) body.lastChild.remove();
  state.seats.forEach((seat, place) => drawSeat(body.rows[place] ?? add(body, "tr"), seat));
  drawLive(state.live);
}

async function refresh() {
  let fault;
  try {
    const response = await fetch("/monitor/state", { signal: AbortSignal.timeout(5000) });
    const answer = await response.json();
    fault = response.ok ? answer.fault : answer.detail;
    if (response.ok) state = answer;
  } catch {
    fault = state?.phase === "closed"
      ? "The server has shut down. All files are in the session's folder."
      : "The server does not answer. If it has stopped, run typelab resume; this page and the stations will come back by themselves.";
  }
  setText($("fault"), fault);
  $("fault").hidden = !fault;
  if (state) draw();
}

(async function keepFresh() {
  await refresh();
  setTimeout(keepFresh, REFRESH_MS);
})();
