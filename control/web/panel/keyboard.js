// Notes from the mouse, fingers and computer keys.

import { byId, clamp, make, noteName, range, setText } from "./dom.js";
import { on, send, sendToPart, values, wanted } from "./engine.js";

const LETTERS = [..."AWSEDFTGYHUJKOLP"];
const BLACK = [1, 3, 6, 8, 10];
const VELOCITY = 100;

const held = new Map(); // by what holds it: a pointer's number, or a key's code
let nextId = Math.floor(Math.random() * 2 ** 40);
let first = 60; // the computer keys' lowest note
let sounding = new Set();

function paint() {
  const down = new Set([...held.values()].map(({ pitch }) => pitch));
  for (const key of byId("keys").children) {
    key.classList.toggle("down", down.has(Number(key.value)) || sounding.has(Number(key.value)));
  }
}

function lift(holder) {
  const note = held.get(holder);
  if (note) send(`/part/${note.part}/note/off`, note.pitch, note.id);
  held.delete(holder);
  paint();
}

// The new note starts first, so that a finger that slides plays legato.
function press(holder, pitch, velocity) {
  if (held.get(holder)?.pitch === pitch) return;
  sendToPart("/note/on", pitch, velocity, ++nextId);
  lift(holder);
  held.set(holder, { pitch, id: nextId, part: wanted.part });
  paint();
}

const liftAll = () => [...held.keys()].forEach(lift);

function build() {
  const keys = byId("keys");
  const octaves = clamp(Math.floor(keys.clientWidth / 280), 2, 5);
  const lowest = clamp(first - 12 * Math.floor((octaves - 1) / 2), 0, 120 - 12 * octaves);
  const layout = `${lowest} ${octaves} ${first}`;
  if (keys.dataset.layout === layout) return;
  keys.dataset.layout = layout;
  keys.style.setProperty("--whites", 7 * octaves + 1);
  keys.replaceChildren(
    ...range(12 * octaves + 1, lowest).map((pitch) => {
      const className = BLACK.includes(pitch % 12) ? "black" : "white";
      const key = make("button", { value: pitch, className, tabIndex: pitch === first ? 0 : -1 });
      key.ariaLabel = noteName(pitch);
      key.append(make("kbd", {}, LETTERS[pitch - first] ?? ""), pitch % 12 ? "" : noteName(pitch));
      return key;
    }),
  );
  setText(byId("octave"), noteName(first));
  paint();
}

function shift(octaves) {
  first = clamp(first + 12 * octaves, 12, 96);
  build();
}

// Nearer the key's front edge is louder.
function touch({ pointerId, clientX, clientY }) {
  const key = document.elementFromPoint(clientX, clientY)?.closest("#keys button");
  if (!key) return lift(pointerId);
  const { top, height } = key.getBoundingClientRect();
  press(pointerId, Number(key.value), Math.round(40 + (87 * (clientY - top)) / height));
}

function startPointers(keys) {
  keys.onpointerdown = (event) => {
    if (event.button) return;
    keys.setPointerCapture(event.pointerId);
    touch(event);
  };
  keys.onpointermove = (event) => keys.hasPointerCapture(event.pointerId) && touch(event);
  keys.onlostpointercapture = keys.onpointerup = ({ pointerId }) => lift(pointerId);
  keys.oncontextmenu = (event) => event.preventDefault();
}

function startComputerKeys(keys) {
  keys.onkeydown = ({ code, target }) => {
    if (code === "Space" || code === "Enter") press(code, Number(target.value), VELOCITY);
    const next = { ArrowLeft: target.previousSibling, ArrowRight: target.nextSibling }[code];
    if (next) {
      [target.tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    }
  };
  addEventListener("keydown", (event) => {
    // macOS sends no key-up for a key that lifts while Command is down.
    if (event.metaKey) liftAll();
    const types = event.target.matches("input:not([type=range], [type=file])");
    if (types || event.metaKey || event.ctrlKey || event.altKey || byId("keyboard").hidden) return;
    const letter = event.code.match(/^Key(.)$/)?.[1];
    if (letter) event.preventDefault(); // or a menu that has the focus would jump to that letter
    if (event.repeat) return;
    if (LETTERS.includes(letter)) press(event.code, first + LETTERS.indexOf(letter), VELOCITY);
    if (letter === "Z" || letter === "X") shift(letter === "X" ? 1 : -1);
  });
  addEventListener("keyup", ({ code }) => lift(code));
}

export function startKeyboard() {
  const keys = byId("keys");
  startPointers(keys);
  startComputerKeys(keys);
  new ResizeObserver(build).observe(keys);
  byId("lower").onclick = () => shift(-1);
  byId("higher").onclick = () => shift(1);
  byId("sustain").onclick = () => sendToPart("/param/pedal", values.pedal < 0.5 ? 1 : 0);
  addEventListener("blur", liftAll);
  document.addEventListener("visibilitychange", liftAll);
  on("panic", liftAll);
  on("connection", liftAll);
  on("values", () => (byId("sustain").ariaPressed = values.pedal >= 0.5));
  on("frame", ({ voices }) => {
    const before = [...sounding].join();
    sounding = new Set(voices?.notes.filter((note) => note[2] > 0.3).map((note) => Math.round(note[1])));
    if ([...sounding].join() !== before) paint();
  });
}
