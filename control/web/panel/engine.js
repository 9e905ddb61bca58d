// The connection: OSC goes out, and frames of the engine's state come back, one for each request.

import { decode, encode } from "./osc.js";

const RETRY_MS = 500;
const SILENCE_MS = 4000;

// What the next frame is to show, and the chosen part's values as the engine last told them.
export const wanted = { part: 1, view: "play", axes: [0, 1] };
export const values = {};

const listeners = {};
let socket;

// Topics are a frame's keys, the addresses of replies, "files", "frame" and "connection".
export function on(topic, listener) {
  (listeners[topic] ??= []).push(listener);
}

export function emit(topic, ...given) {
  listeners[topic]?.forEach((listener) => listener(...given));
}

export function send(address, ...given) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(encode(address, given));
}

export const sendToPart = (address, ...given) => send(`/part/${wanted.part}${address}`, ...given);

export async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text(), { cause: response.status });
  return response;
}

export const refreshFiles = () =>
  request("files").then(
    async (response) => emit("files", await response.json()),
    () => {}, // the lost connection is shown already
  );

export function connect() {
  const own = (socket = new WebSocket(`ws://${location.host}/panel/socket`));
  let watchdog = setTimeout(lose, SILENCE_MS);

  // A hidden tab gets no animation frames, and so costs the engine nothing.
  function ask() {
    clearTimeout(watchdog);
    requestAnimationFrame(() => {
      if (own.readyState !== WebSocket.OPEN) return;
      own.send(JSON.stringify(wanted));
      watchdog = setTimeout(lose, SILENCE_MS);
    });
  }

  function take(frame) {
    ask();
    Object.assign(values, frame.values);
    for (const [topic, content] of Object.entries(frame)) emit(topic, content);
    emit("frame", frame);
  }

  function lose() {
    clearTimeout(watchdog);
    own.onclose = own.onmessage = null;
    own.close();
    retry();
  }

  own.binaryType = "arraybuffer";
  own.onclose = lose;
  own.onmessage = ({ data }) =>
    typeof data === "string" ? take(JSON.parse(data)) : emit(...decode(data));
  own.onopen = () => {
    emit("connection", "");
    refreshFiles();
    ask();
  };
}

// Browsers slow down a WebSocket that keeps failing, so a plain request finds out when to try.
async function retry(trouble = "The engine is not answering. Reconnecting…") {
  emit("connection", trouble);
  await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  request("icon.svg", { cache: "no-store", signal: AbortSignal.timeout(SILENCE_MS) }).then(
    connect,
    ({ cause }) => retry(cause === 401 ? "The engine has restarted. Open its new link." : undefined),
  );
}
