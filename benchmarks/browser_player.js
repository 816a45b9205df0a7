// Plays any task in a seat's page, from what the page shows alone. It makes no sense of the screens: it fills fields,
// presses buttons at random and confirms when it may. Run `player(window, options)`, or call it for another window.
// What it has done is in `window.played`, and outlasts a reload.
function player(page, { name, seed = 1, thinkMs = 0, until = Infinity, quiz = [] }) {
  const { document, sessionStorage } = page;
  const played = page.played = JSON.parse(sessionStorage.played ?? "null") ?? { acts: 0, screens: [], delays: [], seed };
  const random = () => (played.seed = played.seed * 48271 % 2147483647) / 2147483647;
  const pick = (list) => list[Math.floor(random() * list.length)];
  const [stage, field] = ["stage", "field"].map((id) => document.getElementById(id));
  const keyOf = (button) => button.getAttribute("aria-keyshortcuts");
  const press = (key) => document.activeElement.dispatchEvent(new page.KeyboardEvent("keydown", { key, code: "", bubbles: true, cancelable: true }));
  let pressed = null, tries = 0, epoch = null, timer = null;

  function fill(text) {
    field.value = text;
    field.dispatchEvent(new page.InputEvent("input", { inputType: "insertReplacementText" }));
  }

  function choose(screen) {
    const buttons = [...stage.querySelectorAll("button:not([aria-disabled])")].filter((button) => keyOf(button) !== "F1");
    const having = (key) => buttons.find((button) => keyOf(button) === key);
    const use = (button) => () => (keyOf(button) ? press(keyOf(button).length === 1 ? keyOf(button).toLowerCase() : keyOf(button)) : button.click());
    if (screen === "CheckInScreen") return field.value === name ? use(having("Enter")) : () => fill(name);
    if (screen === "QuizScreen" && !tries) {
      const answer = String(quiz[/\d+/.exec(stage.querySelector("[role=heading]").textContent) - 1]);
      return field.hidden ? () => press(answer) : () => fill(answer);
    }
    if (screen === "Reader") return use(having("ArrowRight") ?? having("Enter"));
    if (screen === "MenuScreen") return use(having("Enter") ?? having("F8"));
    if (having("Enter")) return use(having("Enter"));
    if (!field.hidden && (field.value ? random() < 0.3 : true)) {
      const text = pick(["0", "0", "1", "2", "3"].filter((digit) => digit !== field.value));
      return () => fill(text);
    }
    const keys = [...document.querySelectorAll("#keys button")].map((button) => () => press(button.getAttribute("aria-label").replace(/^Space$/, " ")));
    return pick(buttons.length ? [...buttons.map(use), ...(field.hidden ? [] : buttons.map(() => () => press("Tab")))] : keys);
  }

  const idle = () => stage.getAttribute("aria-busy") === "false" && !stage.inert;
  function step() {
    timer = null;
    const { screen } = stage.dataset;
    if (!idle() || screen === "FarewellScreen" || played.acts >= until) return;
    const action = choose(screen);
    if (!action) return;
    [tries, played.acts] = [tries + 1, played.acts + 1];
    pressed = { screen, epoch, at: page.performance.now() };
    action();
  }

  function look() {
    if (!idle()) return;
    if (pressed) {
      // The page changes within an animation frame. A message that is posted now arrives when that frame is drawn.
      const { screen, at } = pressed, answered = stage.dataset.epoch !== pressed.epoch, channel = new page.MessageChannel();
      channel.port1.onmessage = () => played.delays.push([screen, answered, page.performance.now() - at]);
      channel.port2.postMessage(0);
      pressed = null;
    }
    if (stage.dataset.epoch !== epoch) {
      [epoch, tries] = [stage.dataset.epoch, 0];
      played.screens.push(stage.dataset.screen);
    }
    timer ??= page.setTimeout(step, thinkMs * (0.5 + random()));
  }

  page.addEventListener("pagehide", () => { sessionStorage.played = JSON.stringify(played); });
  new page.MutationObserver(look).observe(stage, { attributes: true });
  played.goOn = (more) => {
    until = more ?? Infinity;
    look();
  };
  look();
}
