// Building elements and drawing. Strings become text nodes, so no name is ever read as markup.

const NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

export const byId = (id) => document.getElementById(id);
export const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
export const range = (count, first = 0) => Array.from({ length: count }, (_, n) => first + n);
export const pitchClass = (pitch) => NAMES[((Math.round(pitch) % 12) + 12) % 12];
export const noteName = (pitch) => pitchClass(pitch) + (Math.floor(Math.round(pitch) / 12) - 1);

const colours = {};
export const colour = (name) =>
  (colours[name] ??= getComputedStyle(document.body).getPropertyValue(`--${name}`));

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

// A menu of files by folder, under a first entry that says what is in use.
export function listFiles(select, entries, first) {
  const groups = new Map();
  for (const { folder, name, source } of entries) {
    if (!groups.has(folder)) groups.set(folder, make("optgroup", { label: folder }));
    groups.get(folder).append(new Option(name, source));
  }
  const heading = first ? [make("option", { value: "", hidden: true }, first)] : [];
  select.replaceChildren(...heading, ...groups.values());
  if (first) select.value = "";
}

// A cleared context in CSS pixels, with its size.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  Object.assign(context, { font: "11px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
  return { context, width, height };
}

// A null among the points lifts the pen.
export function stroke(context, points, style, width = 1) {
  context.beginPath();
  points.forEach((point, n) => point && context[points[n - 1] ? "lineTo" : "moveTo"](...point));
  Object.assign(context, { strokeStyle: style, lineWidth: width });
  context.stroke();
}

export function label(context, text, x, y, textAlign = "left", style = colour("faint")) {
  Object.assign(context, { fillStyle: style, textAlign, textBaseline: "middle" });
  context.fillText(text, x, y);
}

let noticeTimer;
export function notify(text, isError = false) {
  Object.assign(byId("notice"), { textContent: text, className: isError ? "error" : "" });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").textContent = ""), isError ? 10000 : 4000);
}
