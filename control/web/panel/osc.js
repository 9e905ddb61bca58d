/** @file Encoding and decoding OSC messages of strings and numbers. */

/** Return a string's UTF-8 bytes, with 1 to 4 zeros that pad them to a multiple of 4. */
function encodeString(text) {
  const bytes = new TextEncoder().encode(text);
  return [...bytes, ...new Array(4 - (bytes.length % 4)).fill(0)];
}

/** Return a number as the 8 bytes of a big-endian double. */
function encodeDouble(value) {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, value);
  return [...new Uint8Array(view.buffer)];
}

/** Return the bytes of a message. Numbers are sent as doubles, which hold the note ids exactly. */
export function encode(address, args) {
  const tags = args.map((value) => (typeof value === "string" ? "s" : "d")).join("");
  const argumentBytes = args.flatMap((value, n) => (tags[n] === "s" ? encodeString : encodeDouble)(value));
  return new Uint8Array([...encodeString(address), ...encodeString(`,${tags}`), ...argumentBytes]);
}

/** Return a message's address, followed by its string, int32 and float32 arguments. */
export function decode(buffer) {
  const bytes = new Uint8Array(buffer);
  const view = new DataView(buffer);
  let offset = 0;
  const read = {
    s() {
      const [start, end] = [offset, bytes.indexOf(0, offset)];
      offset = (end | 3) + 1;
      return new TextDecoder().decode(bytes.subarray(start, end));
    },
    i: () => view.getInt32((offset += 4) - 4),
    f: () => view.getFloat32((offset += 4) - 4),
  };
  return [read.s(), ...[...read.s().slice(1)].map((tag) => read[tag]())];
}
