/** @file The on-screen keyboard, which is played by mouse, touch or computer keys. */

import { on, selection, send, sendToPart, values } from "./connection.js";
import { byId, clamp, createElement, noteName, range, setText } from "./dom.js";

const LETTERS = [..."AWSEDFTGYHUJKOLP"];
const BLACK_PITCH_CLASSES = [1, 3, 6, 8, 10];
const VELOCITY = 100;

const heldNotes = new Map(); // by source, which is a pointer's id or a computer key's code
let lastNoteId = Math.floor(Math.random() * 2 ** 40);
let basePitch = 60; // the pitch of the first of the LETTERS
let soundingPitches = new Set();

/** Highlight the keys that this page holds, and those whose notes sound in the engine. */
function highlightKeys() {
  const heldPitches = new Set([...heldNotes.values()].map(({ pitch }) => pitch));
  for (const key of byId("keys").children) {
    key.classList.toggle("down", heldPitches.has(Number(key.value)) || soundingPitches.has(Number(key.value)));
  }
}

/** Release the note that a pointer or a computer key holds, on the part where it started. */
function noteOff(source) {
  const note = heldNotes.get(source);
  if (note) send(`/part/${note.part}/note/off`, note.pitch, note.id);
  heldNotes.delete(source);
  highlightKeys();
}

/**
 * Start a note for a pointer or a computer key. The note that it held before ends afterwards,
 * so that a finger that slides plays legato.
 */
function noteOn(source, pitch, velocity) {
  if (heldNotes.get(source)?.pitch === pitch) return;
  sendToPart("/note/on", pitch, velocity, ++lastNoteId);
  noteOff(source);
  heldNotes.set(source, { pitch, id: lastNoteId, part: selection.part });
  highlightKeys();
}

/** Release every note that this page holds. */
const allNotesOff = () => [...heldNotes.keys()].forEach(noteOff);

/** Build as many octaves of keys as fit the width, around `basePitch`, if the layout has changed. */
function layOutKeys() {
  const keys = byId("keys");
  const octaves = clamp(Math.floor(keys.clientWidth / 280), 2, 5);
  const lowest = clamp(basePitch - 12 * Math.floor((octaves - 1) / 2), 0, 120 - 12 * octaves);
  const layout = `${lowest} ${octaves} ${basePitch}`;
  if (keys.dataset.layout === layout) return;
  keys.dataset.layout = layout;
  keys.style.setProperty("--whites", 7 * octaves + 1);
  keys.replaceChildren(
    ...range(12 * octaves + 1, lowest).map((pitch) => {
      const className = BLACK_PITCH_CLASSES.includes(pitch % 12) ? "black" : "white";
      const key = createElement("button", { value: pitch, className, tabIndex: pitch === basePitch ? 0 : -1 });
      key.ariaLabel = noteName(pitch);
      key.append(createElement("kbd", {}, LETTERS[pitch - basePitch] ?? ""), pitch % 12 ? "" : noteName(pitch));
      return key;
    }),
  );
  setText(byId("octave"), noteName(basePitch));
  highlightKeys();
}

/** Move the computer keys up or down by whole octaves. */
function shiftOctaves(octaves) {
  basePitch = clamp(basePitch + 12 * octaves, 12, 96);
  layOutKeys();
}

/** Play the key under a pointer. The nearer to the key's front edge, the higher the velocity. */
function playAtPointer({ pointerId, clientX, clientY }) {
  const key = document.elementFromPoint(clientX, clientY)?.closest("#keys button");
  if (!key) return noteOff(pointerId);
  const { top, height } = key.getBoundingClientRect();
  noteOn(pointerId, Number(key.value), Math.round(40 + (87 * (clientY - top)) / height));
}

/** Play the keys by mouse, pen and touch. */
function initPointers(keys) {
  keys.onpointerdown = (event) => {
    if (event.button) return;
    keys.setPointerCapture(event.pointerId);
    playAtPointer(event);
  };
  keys.onpointermove = (event) => keys.hasPointerCapture(event.pointerId) && playAtPointer(event);
  keys.onlostpointercapture = keys.onpointerup = ({ pointerId }) => noteOff(pointerId);
  keys.oncontextmenu = (event) => event.preventDefault();
}

/** Play the focused key by Space or Enter, and notes by letters. Z and X change the octave. */
function initComputerKeys(keys) {
  keys.onkeydown = ({ code, target }) => {
    if (code === "Space" || code === "Enter") noteOn(code, Number(target.value), VELOCITY);
    const next = { ArrowLeft: target.previousSibling, ArrowRight: target.nextSibling }[code];
    if (next) {
      [target.tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    }
  };
  addEventListener("keydown", (event) => {
    // macOS sends no key-up for a key that lifts while Command is down.
    if (event.metaKey) allNotesOff();
    const isTyping = event.target.matches("input:not([type=range], [type=file])");
    if (isTyping || event.metaKey || event.ctrlKey || event.altKey || byId("keyboard").hidden) return;
    const letter = event.code.match(/^Key(.)$/)?.[1];
    if (letter) event.preventDefault(); // A focused menu would otherwise jump to that letter.
    if (event.repeat) return;
    if (LETTERS.includes(letter)) noteOn(event.code, basePitch + LETTERS.indexOf(letter), VELOCITY);
    if (letter === "Z" || letter === "X") shiftOctaves(letter === "X" ? 1 : -1);
  });
  addEventListener("keyup", ({ code }) => noteOff(code));
}

/** Set up the keyboard, with its octave and sustain buttons. */
export function initKeyboard() {
  const keys = byId("keys");
  initPointers(keys);
  initComputerKeys(keys);
  new ResizeObserver(layOutKeys).observe(keys);
  byId("lower").onclick = () => shiftOctaves(-1);
  byId("higher").onclick = () => shiftOctaves(1);
  byId("sustain").onclick = () => sendToPart("/param/pedal", values.pedal < 0.5 ? 1 : 0);
  addEventListener("blur", allNotesOff);
  document.addEventListener("visibilitychange", allNotesOff);
  on("panic", allNotesOff);
  on("connection", allNotesOff);
  on("values", () => (byId("sustain").ariaPressed = values.pedal >= 0.5));
  on("frame", ({ voices }) => {
    const before = [...soundingPitches].join();
    // Each note is [serial, key, level, x, y].
    soundingPitches = new Set(voices?.notes.filter((note) => note[2] > 0.3).map((note) => Math.round(note[1])));
    if ([...soundingPitches].join() !== before) highlightKeys();
  });
}
