/**
 * @file The WebSocket to the engine, and the events that it raises.
 *
 * The panel sends OSC, and gets one JSON frame of the engine's state for each frame it requests.
 */

import { decode, encode } from "./osc.js";

const RETRY_INTERVAL_MS = 500;
const TIMEOUT_MS = 4000;

/** The part, view and latent axes that the next frame is to show. It is sent as the request. */
export const selection = { part: 1, view: "play", axes: [0, 1] };
/** The selected part's parameter values by name, as the engine last reported them. */
export const values = {};

const listeners = {};
let currentSocket;

/**
 * Add a listener for a topic. The topics are a frame's keys, the addresses of OSC replies,
 * "frame", "files", "connection", "help" and "panic".
 */
export function on(topic, listener) {
  (listeners[topic] ??= []).push(listener);
}

/** Call a topic's listeners with these arguments. */
export function emit(topic, ...args) {
  listeners[topic]?.forEach((listener) => listener(...args));
}

/** Send an OSC message to the engine, or drop it if there is no connection. */
export function send(address, ...args) {
  if (currentSocket?.readyState === WebSocket.OPEN) currentSocket.send(encode(address, args));
}

/** Send an OSC message to the selected part. */
export const sendToPart = (address, ...args) => send(`/part/${selection.part}${address}`, ...args);

/** Return an HTTP response. An error status throws the response's text, with the status as its cause. */
export async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text(), { cause: response.status });
  return response;
}

/** Fetch the list of patches, models and other files, and emit it as "files". */
export const refreshFiles = () =>
  request("files").then(
    async (response) => emit("files", await response.json()),
    () => {}, // A lost connection is reported elsewhere.
  );

/** Open the WebSocket and keep requesting frames. Reconnect if it closes or stops answering. */
export function connect() {
  const socket = (currentSocket = new WebSocket(`ws://${location.host}/panel/socket`));
  let watchdog = setTimeout(handleDisconnect, TIMEOUT_MS);

  /** Request a frame at the next repaint. A hidden tab has none, and so costs the engine nothing. */
  function requestFrame() {
    clearTimeout(watchdog);
    requestAnimationFrame(() => {
      if (socket.readyState !== WebSocket.OPEN) return;
      socket.send(JSON.stringify(selection));
      watchdog = setTimeout(handleDisconnect, TIMEOUT_MS);
    });
  }

  /** Request the next frame, and emit each key of this one, and then the whole frame. */
  function handleFrame(frame) {
    requestFrame();
    Object.assign(values, frame.values);
    for (const [topic, content] of Object.entries(frame)) emit(topic, content);
    emit("frame", frame);
  }

  /** Give up this socket, and start to reconnect. */
  function handleDisconnect() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    reconnect();
  }

  socket.binaryType = "arraybuffer";
  socket.onclose = handleDisconnect;
  socket.onmessage = ({ data }) =>
    typeof data === "string" ? handleFrame(JSON.parse(data)) : emit(...decode(data));
  socket.onopen = () => {
    emit("connection", "");
    refreshFiles();
    requestFrame();
  };
}

/**
 * Show a warning, and connect again once the server answers. Browsers throttle a WebSocket that
 * keeps failing, so the server is probed with plain HTTP requests.
 */
async function reconnect(warning = "The engine is not answering. Reconnecting…") {
  emit("connection", warning);
  await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL_MS));
  request("icon.svg", { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) }).then(
    connect,
    ({ cause }) => reconnect(cause === 401 ? "The engine has restarted. Open its new link." : undefined),
  );
}
