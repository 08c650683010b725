// Colour scales that colour-blind readers can tell apart. Warm is slower.

import { make } from "./dom.js";

function ramp(...stops) {
  const colours = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Array.from({ length: 256 }, (_, index) => {
    const at = (index / 255) * (colours.length - 1);
    const below = Math.min(Math.floor(at), colours.length - 2);
    return colours[below].map((value, part) => Math.round(value + (at - below) * (colours[below + 1][part] - value)));
  });
}

export const RAMPS = {
  dvv: ramp("#7f0a22", "#c53e3d", "#ee9677", "#fbdcc9", "#f7f7f7", "#d1e5f0", "#87beda", "#3783bb", "#0d3f76"),
  cc: ramp("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
  error: ramp("#fcfdbf", "#fc8961", "#b73779", "#51127c", "#000004"),
  wave: ramp("#8a4a06", "#f1a340", "#f7f7f7", "#998ec3", "#3f1a73"),
  coverage: ramp("#deebf7", "#6baed6", "#08458c"),
};

Object.assign(RAMPS, { sharp: RAMPS.dvv, resolution: RAMPS.cc });

export function scale(name, low, high) {
  const colour = (value) => RAMPS[name][Math.max(0, Math.min(255, Math.round(((value - low) / (high - low)) * 255)))];
  return { name, low, high, colour };
}

// An offscreen picture, from a function that gives each pixel's colour or null.
export function picture(width, height, colourAt) {
  const canvas = make("canvas", { width, height });
  const image = new ImageData(width, height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      const colour = colourAt(x, y);
      if (colour) [image.data[at], image.data[at + 1], image.data[at + 2], image.data[at + 3]] = [...colour, 255];
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export function legend({ name, low, high }, label, unit = "") {
  const [left, right] = [low, high].map((value) => `${Number(value.toPrecision(2))}${unit}`);
  const ends = { dvv: [`${left} slower`, `faster +${right}`], wave: ["negative", "positive"] }[name === "sharp" ? "dvv" : name] ?? [left, right];
  const labels = make("div", { className: "bar" }, ...[ends[0], label, ends[1]].map((text) => make("span", {}, text)));
  return make("div", { className: "legend" }, picture(256, 1, (x) => RAMPS[name][x]), labels);
}
