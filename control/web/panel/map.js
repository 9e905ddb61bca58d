// Two axes of the latent space: the recordings, the performer's point, and each note's walk.

import { byId, clamp, colour, label, noteName, range, setText, stroke, surface } from "./dom.js";
import { on, sendToPart, values, wanted } from "./engine.js";

const REACH = 4; // standard deviations to each side
const TRAIL = 24; // frames
const MOST_NAMED = 8;

let space = { positions: [], pitches: [] };
let trails = new Map();
let backdrop = null; // the grid and the recordings, which seldom change

const names = () => wanted.axes.map((axis) => `latent_${axis + 1}`);
const share = (value) => 0.5 + clamp(value, -REACH, REACH) / (2 * REACH);

function showPoint(x, y) {
  Object.assign(byId("point").style, { left: `${100 * share(x)}%`, top: `${100 * share(-y)}%` });
  setText(byId("place"), `${x.toFixed(2)}, ${y.toFixed(2)}`);
}

function move(...place) {
  names().forEach((name, n) => sendToPart(`/param/${name}`, (values[name] = clamp(place[n], -REACH, REACH))));
  showPoint(...names().map((name) => values[name]));
}

function drawBackdrop(context, width, height, at) {
  for (const step of range(2 * REACH - 1, 1 - REACH)) {
    const style = colour(step ? "grid" : "line");
    stroke(context, [at(step, -REACH), at(step, REACH), null, at(-REACH, step), at(REACH, step)], style);
    label(context, step, at(step, 0)[0], height - 9, "center");
    label(context, step, 18, at(0, step)[1], "right");
  }
  const [lowest, highest] = [Math.min(...space.pitches), Math.max(...space.pitches)];
  space.positions.forEach((position, n) => {
    const hue = 265 - (125 * (space.pitches[n] - lowest)) / (highest - lowest || 1);
    context.fillStyle = `hsl(${hue} 70% 64% / 0.6)`;
    context.beginPath();
    context.arc(...at(...wanted.axes.map((axis) => position[axis])), 2.6, 0, 7);
    context.fill();
  });
  backdrop = new OffscreenCanvas(context.canvas.width, context.canvas.height);
  backdrop.getContext("2d").drawImage(context.canvas, 0, 0);
}

function draw({ notes }) {
  const { context, width, height } = surface(byId("map"));
  if (!width || !height) return;
  const at = (x, y) => [width * share(x), height * share(-y)];
  if (backdrop?.width === context.canvas.width && backdrop.height === context.canvas.height) {
    context.drawImage(backdrop, 0, 0, width, height);
  } else {
    drawBackdrop(context, width, height, at);
  }
  trails = new Map(
    notes.map(([serial, , , ...place]) => [serial, [...(trails.get(serial) ?? []).slice(-TRAIL), place]]),
  );
  for (const [serial, key, level] of notes) {
    const points = trails.get(serial).map((place) => at(...place));
    const [x, y] = points.at(-1);
    context.globalAlpha = 0.55 * Math.min(level, 1);
    stroke(context, points, colour("voice"), 1.5);
    context.globalAlpha = Math.min(level, 1) ** 0.5;
    stroke(context, [[x, y], [x + 0.1, y]], colour("voice"), 9);
    if (notes.length <= MOST_NAMED) label(context, noteName(key), x + 9, y - 8, "left", colour("text"));
  }
  context.globalAlpha = 1;
}

function startPoint() {
  const area = byId("map-area");
  let dragging = false;
  function drag({ clientX, clientY }) {
    const { left, top, width, height } = area.getBoundingClientRect();
    move(REACH * ((2 * (clientX - left)) / width - 1), REACH * (1 - (2 * (clientY - top)) / height));
  }
  area.onpointerdown = (event) => {
    area.setPointerCapture(event.pointerId);
    dragging = true;
    drag(event);
  };
  area.onpointermove = (event) => area.hasPointerCapture(event.pointerId) && drag(event);
  area.onlostpointercapture = () => (dragging = false);
  area.ondblclick = () => move(0, 0);
  byId("point").onkeydown = (event) => {
    const step = event.shiftKey ? 0.02 : 0.2;
    const [x, y] = names().map((name) => values[name]);
    const ways = { ArrowLeft: [x - step, y], ArrowRight: [x + step, y], Home: [0, 0] };
    const place = { ...ways, ArrowUp: [x, y + step], ArrowDown: [x, y - step] }[event.key];
    if (!place) return;
    event.preventDefault();
    move(...place);
  };
  on("voices", () => dragging || showPoint(...names().map((name) => values[name])));
}

export function startMap(axes) {
  ["across", "up"].forEach((id, n) => {
    byId(id).append(...range(axes).map((axis) => new Option(`latent ${axis + 1}`, axis, false, axis === n)));
    byId(id).onchange = ({ target }) => {
      const other = byId(n ? "across" : "up");
      if (other.value === target.value) other.value = wanted.axes[1 - n] = wanted.axes[n];
      wanted.axes[n] = Number(target.value);
      [trails, backdrop] = [new Map(), null];
    };
  });
  startPoint();
  on("space", (found) => ([space, backdrop] = [found, null]));
  on("voices", draw);
}
