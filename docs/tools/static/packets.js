// The page on packets. PACKETS_WASM is the C library, which webassembly.py compiles.
"use strict";

const MOST_PAYLOAD = 216;
const CRC_BYTES = 4;

function crc32(bytes) {
  let remainder = ~0;
  for (const byte of bytes) {
    remainder ^= byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
  }
  return [0, 8, 16, 24].map((shift) => (~remainder >>> shift) & 255);
}

// No message here has the 254 bytes without a zero that COBS would have to split.
const cobs = {
  encode(payload) {
    const packet = [0, ...payload, ...crc32(payload)];
    return [...packet.map((byte, at) => byte || [...packet, 0].indexOf(0, at + 1) - at), 0];
  },
  decode(frame) {
    const bytes = [...frame];
    let at = 0;
    for (; at < frame.length; at += frame[at]) bytes[at] = 0;
    const payload = bytes.slice(1, -CRC_BYTES);
    const isValid = at === frame.length && `${crc32(payload)}` === `${bytes.slice(-CRC_BYTES)}`;
    return isValid ? payload : null;
  },
};

function elisionScheme(library, parity) {
  const call = (name, input) => {
    const buffer = new Uint8Array(library.memory.buffer, library.buffer());
    buffer.set(input);
    const size = library[name](input.length, parity());
    return size < 0 ? null : [...buffer.subarray(0, size)];
  };
  return { encode: (payload) => call("encode", payload), decode: (frame) => call("decode", frame) };
}

function outcome(scheme, packet, deleted) {
  const frame = packet.filter((byte, at) => byte && !deleted.has(at));
  const payload = scheme.decode(frame);
  if (payload === null) return ["lost", "Lost. The receiver hands on nothing."];
  const dropped = packet.length - 1 - frame.length;
  const how = dropped ? `after ${dropped} dropped byte${dropped > 1 ? "s" : ""}` : "intact";
  return ["received", `Received ${how}: ${new TextDecoder().decode(Uint8Array.from(payload))}`];
}

async function start() {
  const element = (id) => document.getElementById(id);
  const binary = Uint8Array.from(atob(PACKETS_WASM), (character) => character.charCodeAt(0));
  const library = (await WebAssembly.instantiate(binary)).instance.exports;
  const schemes = { elision: elisionScheme(library, () => Number(element("parity").value)), cobs };
  const deleted = new Set();
  const packets = {};

  function showOutcomes() {
    for (const [name, scheme] of Object.entries(schemes)) {
      const line = element(`${name}-outcome`);
      [line.className, line.textContent] = packets[name].length
        ? outcome(scheme, packets[name], deleted)
        : ["lost", `The message is too long: a packet takes at most ${MOST_PAYLOAD} bytes.`];
      for (const [at, button] of [...element(`${name}-bytes`).children].entries()) {
        button.setAttribute("aria-pressed", deleted.has(at));
      }
    }
  }

  function byteButton(byte, at) {
    const button = document.createElement("button");
    button.textContent = byte.toString(16).padStart(2, "0");
    button.title = `Delete or restore byte ${at + 1}`;
    button.onclick = () => {
      if (!deleted.delete(at)) deleted.add(at);
      showOutcomes();
    };
    return button;
  }

  function sendAnew() {
    const payload = [...new TextEncoder().encode(element("message").value)];
    deleted.clear();
    for (const [name, scheme] of Object.entries(schemes)) {
      packets[name] = payload.length <= MOST_PAYLOAD ? scheme.encode(payload) : [];
      element(`${name}-size`).textContent = `${packets[name].length} bytes`;
      element(`${name}-bytes`).replaceChildren(...packets[name].map(byteButton));
    }
    showOutcomes();
  }

  element("message").oninput = element("parity").onchange = element("restore").onclick = sendAnew;
  sendAnew();
}

document.addEventListener("DOMContentLoaded", start);
