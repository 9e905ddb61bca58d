/** @file The map of two latent axes: the training recordings, the player's point, and each note's walk. */

import { on, selection, sendToPart, values } from "./connection.js";
import { byId, clamp, clearCanvas, drawLine, drawText, noteName, range, setText, themeColour } from "./dom.js";

const RANGE_SD = 4; // standard deviations to each side
const TRAIL_FRAMES = 24;
const MAX_LABELLED_NOTES = 8;

let recordings = { positions: [], pitches: [] };
let trails = new Map(); // each note's recent positions, by its serial number
let background = null; // a cached image of the grid and the recordings, which seldom change

/** Return the names of the parameters on the horizontal and the vertical axis. */
const axisParameters = () => selection.axes.map((axis) => `latent_${axis + 1}`);
/** Return where a latent value lies along an axis, from 0 to 1. */
const toFraction = (value) => 0.5 + clamp(value, -RANGE_SD, RANGE_SD) / (2 * RANGE_SD);

/** Show the player's point and its coordinates. */
function showPoint(x, y) {
  Object.assign(byId("point").style, { left: `${100 * toFraction(x)}%`, top: `${100 * toFraction(-y)}%` });
  setText(byId("place"), `${x.toFixed(2)}, ${y.toFixed(2)}`);
}

/** Send the latent values of the two axes to the engine, and show them. */
function setPosition(...position) {
  axisParameters().forEach((name, n) => {
    values[name] = clamp(position[n], -RANGE_SD, RANGE_SD);
    sendToPart(`/param/${name}`, values[name]);
  });
  showPoint(...axisParameters().map((name) => values[name]));
}

/** Draw the grid and the recordings, coloured by pitch, and keep a copy in `background`. */
function drawBackground(context, width, height, toPixels) {
  for (const step of range(2 * RANGE_SD - 1, 1 - RANGE_SD)) {
    const style = themeColour(step ? "grid" : "line");
    const vertical = [toPixels(step, -RANGE_SD), toPixels(step, RANGE_SD)];
    const horizontal = [toPixels(-RANGE_SD, step), toPixels(RANGE_SD, step)];
    drawLine(context, [...vertical, null, ...horizontal], style);
    drawText(context, step, toPixels(step, 0)[0], height - 9, "center");
    drawText(context, step, 18, toPixels(0, step)[1], "right");
  }
  const [lowest, highest] = [Math.min(...recordings.pitches), Math.max(...recordings.pitches)];
  recordings.positions.forEach((position, n) => {
    const hue = 265 - (125 * (recordings.pitches[n] - lowest)) / (highest - lowest || 1);
    context.fillStyle = `hsl(${hue} 70% 64% / 0.6)`;
    context.beginPath();
    context.arc(...toPixels(...selection.axes.map((axis) => position[axis])), 2.6, 0, 7);
    context.fill();
  });
  background = new OffscreenCanvas(context.canvas.width, context.canvas.height);
  background.getContext("2d").drawImage(context.canvas, 0, 0);
}

/** Draw the background, and each sounding note with its trail. A note is [serial, key, level, x, y]. */
function draw({ notes }) {
  const { context, width, height } = clearCanvas(byId("map"));
  if (!width || !height) return;
  const toPixels = (x, y) => [width * toFraction(x), height * toFraction(-y)];
  if (background?.width === context.canvas.width && background.height === context.canvas.height) {
    context.drawImage(background, 0, 0, width, height);
  } else {
    drawBackground(context, width, height, toPixels);
  }
  trails = new Map(
    notes.map(([serial, , , ...position]) => [serial, [...(trails.get(serial) ?? []).slice(-TRAIL_FRAMES), position]]),
  );
  for (const [serial, key, level] of notes) {
    const points = trails.get(serial).map((position) => toPixels(...position));
    const [x, y] = points.at(-1);
    context.globalAlpha = 0.55 * Math.min(level, 1);
    drawLine(context, points, themeColour("voice"), 1.5);
    context.globalAlpha = Math.min(level, 1) ** 0.5;
    drawLine(context, [[x, y], [x + 0.1, y]], themeColour("voice"), 9);
    if (notes.length <= MAX_LABELLED_NOTES) drawText(context, noteName(key), x + 9, y - 8, "left", themeColour("text"));
  }
  context.globalAlpha = 1;
}

/** Let the pointer and the arrow keys move the player's point. */
function initPoint() {
  const area = byId("map-area");
  let isDragging = false;
  /** Move the player's point to the pointer. */
  function drag({ clientX, clientY }) {
    const { left, top, width, height } = area.getBoundingClientRect();
    setPosition(RANGE_SD * ((2 * (clientX - left)) / width - 1), RANGE_SD * (1 - (2 * (clientY - top)) / height));
  }
  area.onpointerdown = (event) => {
    area.setPointerCapture(event.pointerId);
    isDragging = true;
    drag(event);
  };
  area.onpointermove = (event) => area.hasPointerCapture(event.pointerId) && drag(event);
  area.onlostpointercapture = () => (isDragging = false);
  area.ondblclick = () => setPosition(0, 0);
  byId("point").onkeydown = (event) => {
    const step = event.shiftKey ? 0.02 : 0.2;
    const [x, y] = axisParameters().map((name) => values[name]);
    const targets = { ArrowLeft: [x - step, y], ArrowRight: [x + step, y], Home: [0, 0] };
    const position = { ...targets, ArrowUp: [x, y + step], ArrowDown: [x, y - step] }[event.key];
    if (!position) return;
    event.preventDefault();
    setPosition(...position);
  };
  on("voices", () => isDragging || showPoint(...axisParameters().map((name) => values[name])));
}

/** Set up the map, with menus that choose its two axes from the first `axisCount`. */
export function initMap(axisCount) {
  ["across", "up"].forEach((id, n) => {
    byId(id).append(...range(axisCount).map((axis) => new Option(`latent ${axis + 1}`, axis, false, axis === n)));
    byId(id).onchange = ({ target }) => {
      const other = byId(n ? "across" : "up");
      if (other.value === target.value) other.value = selection.axes[1 - n] = selection.axes[n];
      selection.axes[n] = Number(target.value);
      [trails, background] = [new Map(), null];
    };
  });
  initPoint();
  on("space", (latest) => {
    [recordings, background] = [latest, null];
    document.body.classList.toggle("has-recordings", recordings.pitches.length > 0);
  });
  on("voices", draw);
}
