// Plays any task in a seat's page, from what the page shows alone. It makes no sense of the screens: it fills fields,
// presses buttons at random and confirms when it may. It passes no quiz. Start it with `player(window, options)`.
// What it has done is in `window.played`, and outlasts a reload.
function player(page, { name, seed = 1, thinkMs = 0, until = Infinity }) {
  const { document, sessionStorage } = page;
  const played = page.played = JSON.parse(sessionStorage.played ?? "null") ?? { acts: 0, screens: [], keys: [], delays: [], seed };
  const random = () => (played.seed = played.seed * 48271 % 2147483647) / 2147483647;
  const pick = (list) => list[Math.floor(random() * list.length)];
  const [stage, field] = ["stage", "field"].map((id) => document.getElementById(id));
  const keyOf = (button) => button.getAttribute("aria-keyshortcuts");
  let pressed = null, tries = 0, epoch = null, timer = null;

  function press(key) {
    played.keys.push([stage.dataset.screen, key]);
    document.activeElement.dispatchEvent(new page.KeyboardEvent("keydown", { key, bubbles: true, cancelable: true }));
  }

  function fill(text) {
    field.value = text;
    field.dispatchEvent(new page.InputEvent("input", { inputType: "insertReplacementText" }));
  }

  function choose(screen) {
    const buttons = [...stage.querySelectorAll("button:not([aria-disabled])")].filter((button) => keyOf(button) !== "F1");
    const having = (key) => buttons.find((button) => keyOf(button) === key);
    const use = (button) => () => (keyOf(button) ? press(keyOf(button).length === 1 ? keyOf(button).toLowerCase() : keyOf(button)) : button.click());
    if (screen === "CheckInScreen") return field.value === name ? use(having("Enter")) : () => fill(name);
    if (screen === "Reader") return use(having("ArrowRight") ?? having("Enter"));
    if (screen === "MenuScreen") return use(having("Enter") ?? having("F8"));
    if (screen === "BoardScreen") { // the matrix games: a row, the next game, and at last Finish twice
      if (having("F5") || tries) return having("F5") && use(having("F5"));
      return use(/^[abc]$/.test(played.keys.findLast(([where]) => where === screen)?.[1]) ? having("ArrowRight") : pick([..."ABC"].map(having).filter(Boolean)));
    }
    if (screen === "FormScreen" && tries % 2 === 0) return field.hidden ? () => press(pick(["1", "2"])) : () => fill(field.value === "1" ? "0" : "1");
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
  played.goOn = (acts) => {
    until = played.acts + (acts ?? Infinity);
    look();
  };
  look();
}
