/** @file Helpers for elements and canvases. Strings become text nodes, so no name is read as markup. */

const PITCH_CLASS_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

/** Return the element with this id. */
export const byId = (id) => document.getElementById(id);
/** Return a value, limited to a range. */
export const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
/** Return `count` consecutive integers, starting at `first`. */
export const range = (count, first = 0) => Array.from({ length: count }, (_, n) => first + n);
/** Return the name of the note nearest to a MIDI pitch, without its octave, such as "F♯". */
export const pitchClass = (pitch) => PITCH_CLASS_NAMES[((Math.round(pitch) % 12) + 12) % 12];
/** Return the name of the note nearest to a MIDI pitch, such as "C4" for 60. */
export const noteName = (pitch) => pitchClass(pitch) + (Math.floor(Math.round(pitch) / 12) - 1);

const colourCache = {};
/** Return the colour that the style sheet's variable `--name` holds. */
export const themeColour = (name) =>
  (colourCache[name] ??= getComputedStyle(document.body).getPropertyValue(`--${name}`));

/** Return a new element with these properties and children. */
export function createElement(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Set an element's text, unless it has that text already. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** Fill a menu with files, grouped by folder. If `current` is given, the closed menu shows it. */
export function fillFileMenu(select, entries, current) {
  const groups = new Map();
  for (const { folder, name, source } of entries) {
    if (!groups.has(folder)) groups.set(folder, createElement("optgroup", { label: folder }));
    groups.get(folder).append(new Option(name, source));
  }
  const heading = current ? [createElement("option", { value: "", hidden: true }, current)] : [];
  select.replaceChildren(...heading, ...groups.values());
  if (current) select.value = "";
}

/** Clear a canvas and fit it to its element. Return its context and its size, both in CSS pixels. */
export function clearCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [pixelWidth, pixelHeight] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== pixelWidth || canvas.height !== pixelHeight) {
    Object.assign(canvas, { width: pixelWidth, height: pixelHeight });
  }
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  Object.assign(context, { font: "11px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
  return { context, width, height };
}

/** Draw a line through [x, y] points. A null among the points leaves a gap. */
export function drawLine(context, points, style, width = 1) {
  context.beginPath();
  points.forEach((point, n) => point && context[points[n - 1] ? "lineTo" : "moveTo"](...point));
  Object.assign(context, { strokeStyle: style, lineWidth: width });
  context.stroke();
}

/** Draw text at a point, centred vertically. */
export function drawText(context, text, x, y, textAlign = "left", style = themeColour("faint")) {
  Object.assign(context, { fillStyle: style, textAlign, textBaseline: "middle" });
  context.fillText(text, x, y);
}

let noticeTimer;
/** Show a message for a few seconds, or an error for longer. */
export function notify(text, isError = false) {
  Object.assign(byId("notice"), { textContent: text, className: isError ? "error" : "" });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").textContent = ""), isError ? 10000 : 4000);
}
