// OSC messages of strings and numbers. Numbers are sent as doubles, which hold any id exactly.

function padded(text) {
  const bytes = new TextEncoder().encode(text);
  return [...bytes, ...new Array(4 - (bytes.length % 4)).fill(0)];
}

function double(value) {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, value);
  return [...new Uint8Array(view.buffer)];
}

export function encode(address, values) {
  const tags = values.map((value) => (typeof value === "string" ? "s" : "d")).join("");
  const rest = values.flatMap((value, n) => (tags[n] === "s" ? padded : double)(value));
  return new Uint8Array([...padded(address), ...padded(`,${tags}`), ...rest]);
}

export function decode(buffer) {
  const bytes = new Uint8Array(buffer);
  const view = new DataView(buffer);
  let at = 0;
  const read = {
    s() {
      const [start, end] = [at, bytes.indexOf(0, at)];
      at = (end | 3) + 1;
      return new TextDecoder().decode(bytes.subarray(start, end));
    },
    i: () => view.getInt32((at += 4) - 4),
    f: () => view.getFloat32((at += 4) - 4),
  };
  return [read.s(), ...[...read.s().slice(1)].map((tag) => read[tag]())];
}
