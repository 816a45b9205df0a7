// Paints a frame as real text and real buttons. Whatever came from the server is set as text, never as markup.

const WIDTH = 1280, HEIGHT = 720, HEADER = 56;
const SVG = "http://www.w3.org/2000/svg";
const KEY_NAMES = { left: "ArrowLeft", right: "ArrowRight", up: "ArrowUp", down: "ArrowDown", pageup: "PageUp", pagedown: "PageDown" };
const KEY_SIGNS = { left: "←", right: "→", up: "↑", down: "↓", space: "␣", enter: "↵", tab: "⇥", backspace: "⌫" };

export const stage = document.getElementById("stage");
const keyBar = document.getElementById("keys");
const shapes = document.getElementById("shapes");

export function fit() {
  const { clientWidth: width, clientHeight } = document.documentElement;
  const height = clientHeight - (document.body.classList.contains("touch") ? keyBar.offsetHeight : 0);
  const scale = Math.min(width / WIDTH, height / HEIGHT);
  const [left, top] = [(width - WIDTH * scale) / 2, (height - HEIGHT * scale) / 2].map(Math.round);
  stage.style.transform = `translate(${left}px, ${top}px) scale(${scale})`;
}

export function onPage(event) {
  const box = stage.getBoundingClientRect();
  return { x: (event.clientX - box.left) * WIDTH / box.width, y: (event.clientY - box.top) * HEIGHT / box.height };
}

export function holds([left, top, width, height], x, y) {
  return left <= x && x < left + width && top <= y && y < top + height;
}

function within([x, y, width, height], outer) {
  return holds(outer, x + 0.01, y + 0.01) && holds(outer, x + width - 0.01, y + height - 0.01);
}

export function place(element, [x, y, width, height]) {
  Object.assign(element.style, { left: `${x}px`, top: `${y}px` });
  if (width !== undefined) Object.assign(element.style, { width: `${width}px`, height: `${height}px` });
  return element;
}

function make(tag, className, rect, style = {}) {
  const element = place(document.createElement(tag), rect);
  element.className = className;
  Object.assign(element.style, style);
  return element;
}

function path(x, y, d, thickness, colour, ends) {
  const svg = place(document.createElementNS(SVG, "svg"), [x, y]);
  const line = svg.appendChild(document.createElementNS(SVG, "path"));
  const attributes = { d, stroke: colour, "stroke-width": thickness, "stroke-linecap": ends, "stroke-linejoin": "round" };
  for (const [name, value] of Object.entries(attributes)) line.setAttribute(name, value);
  svg.setAttribute("aria-hidden", true);
  return svg;
}

const addressOf = (digest) => `/seat/picture/${digest}`;
const pictures = new Map(); // held, so that the browser keeps them ready

export function fetchPicture(digest) {
  if (!pictures.has(digest)) {
    const image = new Image();
    const loading = new Promise((done) => { image.onload = image.onerror = done; });
    loading.then(() => image.naturalWidth || pictures.delete(digest));
    image.src = addressOf(digest);
    pictures.set(digest, { image, loading });
  }
  return pictures.get(digest);
}

// A frame is painted only with all its pictures, since its clock starts then.
export function awaited(frame) {
  const wanted = frame.shapes.filter(([kind]) => kind === "picture").map((shape) => fetchPicture(shape[5]));
  return wanted.filter(({ image }) => !image.complete || !image.naturalWidth).map(({ loading }) => loading);
}

const MAKERS = {
  text(x, y, width, size, color, runs) {
    const element = make("div", "text", [x, y], { fontSize: `${size}px`, color });
    for (const [text, bold] of runs) (bold ? element.appendChild(document.createElement("b")) : element).append(text);
    return element;
  },
  box: (x, y, width, height, background, radius, border) =>
    make("div", "box", [x, y, width, height], { background, borderRadius: `${radius}px`, border: border ? `1px solid ${border}` : "" }),
  picture: (x, y, width, height, digest) =>
    Object.assign(make("img", "picture", [x, y, width, height]), { src: addressOf(digest), alt: "", decoding: "sync", draggable: false }),
  stroke: (x, y, points, thickness, colour) => path(x, y, `M${points[0]}L${points.join(" ")}`, thickness, colour, "round"),
  arc(x, y, radius, start, sweep, thickness, colour) {
    const turn = Math.max(-360, Math.min(360, sweep));
    const at = (share) => [Math.sin, (angle) => -Math.cos(angle)].map((f) => radius * f((start + share * turn) * Math.PI / 180));
    const halves = [0.5, 1].map((share) => `A${radius},${radius} 0 0 ${+(turn > 0)} ${at(share)}`); // one cannot close a ring
    return path(x, y, `M${at(0)}${halves.join("")}`, thickness, colour, "butt");
  },
};

// An element whose description has not changed is kept, so that it keeps the focus and a screen reader its place.
function fill(parent, wanted) {
  const spare = new Map();
  for (const child of parent.children) spare.set(child.signature, [...spare.get(child.signature) ?? [], child]);
  const elements = wanted.map(({ signature, create, update }) => {
    const element = spare.get(signature)?.shift() ?? Object.assign(create(), { signature });
    update?.(element);
    return element;
  });
  for (const unused of spare.values()) unused.forEach((element) => element.remove());
  let next = parent.firstChild;
  for (const element of elements) {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
  }
}

function set(element, name, value) {
  if (!value) element.removeAttribute(name);
  else if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

const keyName = (key) => KEY_NAMES[key] ?? key.charAt(0).toUpperCase() + key.slice(1);
const textOf = (shape) => shape[6].map(([text]) => text).join("");

function shapeItem([kind, x, y, ...rest], layer, [left, top], isTitle) {
  const shape = [x - left, y - top, ...rest];
  return {
    kind,
    signature: JSON.stringify([kind, shape]),
    create: () => MAKERS[kind](...shape),
    update(element) {
      if (element.style.zIndex !== String(layer)) element.style.zIndex = layer;
      set(element, "role", isTitle && "heading");
      set(element, "aria-level", isTitle && "1");
    },
  };
}

function controlItem({ rect, label, key, disabled }, inside) {
  return {
    signature: String(rect),
    create: () => Object.assign(make("button", "", rect), { rect, type: "button" }),
    update(element) {
      const worded = inside.some((item) => item.kind === "text"), mute = !inside.length && !key && label === undefined;
      set(element, "aria-label", label ?? (worded ? "" : keyName(key)));
      set(element, "aria-hidden", mute && "true"); // such as a slider's track, which has its field for the keyboard
      set(element, "tabindex", mute && "-1");
      set(element, "aria-keyshortcuts", keyName(key));
      set(element, "aria-disabled", disabled && "true");
      fill(element, inside);
    },
  };
}

// Returns the screen's title, and the text that stands last before its field.
export function paint(frame) {
  const field = frame.field?.rect;
  // What lies in the field is the field's. What holds other controls, as a form's row does, is no button itself.
  const controls = frame.controls.filter(({ rect, label }) => !(field && within(rect, field)) &&
    (label !== undefined || !frame.controls.some((other) => other.rect !== rect && within(other.rect, rect))));
  const topmost = [...controls].reverse();
  const title = frame.shapes.find((shape) => shape[0] === "text" && shape[2] > HEADER && shape[4] >= 22 && shape[6][0]?.[1]);
  const insides = new Map(), items = [];
  const enter = (control) => {
    if (!insides.has(control)) items.push(controlItem(control, insides.set(control, []).get(control)));
    return insides.get(control);
  };
  let prompt = "", beforeField = true;
  frame.shapes.forEach((shape, layer) => {
    const [kind, x, y, width, size] = shape;
    const centre = { text: [x + width / 2, y + 0.75 * size], picture: [x + width / 2, y + size / 2] }[kind];
    const control = centre && topmost.find(({ rect }) => holds(rect, ...centre));
    if (field && kind === "box" && x === field[0] && y === field[1]) beforeField = false;
    if (kind === "text" && beforeField) prompt = textOf(shape);
    (control ? enter(control) : items).push(shapeItem(shape, layer + 1, control?.rect ?? [0, 0], shape === title));
  });
  controls.forEach(enter);
  fill(shapes, items);

  fill(keyBar, frame.spare.map((key) => ({
    signature: key,
    create() {
      const button = Object.assign(document.createElement("button"), { key, textContent: KEY_SIGNS[key] ?? keyName(key) });
      set(button, "aria-label", keyName(key));
      return button;
    },
  })));
  keyBar.classList.toggle("alone", !controls.length);
  stage.classList.toggle("bare", !frame.pointer && !document.body.classList.contains("mouse"));
  stage.dataset.screen = frame.screen;
  return { title: title ? textOf(title) : "", prompt };
}
