// A chart with days along the bottom, the chosen day as a cursor, and the user's events.

import { dateTicks } from "./calendar.js";
import { make, surface, ticks } from "./dom.js";

const [TOP, BOTTOM, RIGHT] = [8, 20, 8];
const LABELLED_EVENTS = 6;

// `paint(pen)` draws the content. `options`: height, first, last, low, high, label, events, left, rows, spacing, pick(day, y).
export function chart(options, paint) {
  const { first, last, low, high, left = 48 } = options;
  const canvas = make("canvas", { className: "chart", role: "img", ariaLabel: options.label });
  canvas.style.height = `${options.height}px`;
  const across = () => (canvas.clientWidth - left - RIGHT) / (last - first + 1);
  const tall = options.height - TOP - BOTTOM;

  canvas.draw = (cursor) => {
    const { context, width } = surface(canvas);
    const step = across();
    const x = (day) => left + (day - first + 0.5) * step;
    const y = (value) => TOP + ((high - value) / (high - low)) * tall;
    const rule = (colour, ...box) => Object.assign(context, { fillStyle: colour }).fillRect(...box);
    const text = (align, ...what) => Object.assign(context, { fillStyle: "#56616e", textAlign: align }).fillText(...what);
    for (const [value, label] of options.rows ?? ticks(low, high, Math.max(2, tall / 34)).map((tick) => [tick, String(tick)])) {
      if (!options.rows) rule(value ? "#e8ebef" : "#aab2bb", left, y(value), width - left - RIGHT, 1);
      text("right", label, left - 5, y(value) + 4, left - 6);
    }
    for (const [day, label] of dateTicks(first, last, (width - left) / 80)) {
      rule("#e8ebef", x(day), TOP, 1, tall + 4);
      if (x(day) < width - 26) text("center", label, x(day), options.height - 4);
    }
    context.save();
    context.beginPath();
    context.rect(left, TOP, width - left - RIGHT, tall);
    context.clip();
    paint(new Pen(context, x, y, options));
    const events = options.events.filter((event) => event.day >= first && event.day < last + 1);
    for (const event of events) {
      const [at, late] = [x(event.day - 0.5), event.day > (first + 2 * last) / 3];
      for (let down = TOP; down < TOP + tall; down += 6) rule("#8a6d00", at, down, 1, 3);
      if (events.length <= LABELLED_EVENTS && options.named) text(late ? "right" : "left", event.name, at + (late ? -4 : 4), TOP + 11, 190);
    }
    rule("#1d242c", x(cursor) - 0.5, TOP, 1, tall);
    context.restore();
  };
  canvas.onclick = ({ offsetX, offsetY }) => {
    const day = Math.max(first, Math.min(last, first + Math.floor((offsetX - left) / across())));
    options.pick(day, high - ((offsetY - TOP) / tall) * (high - low));
  };
  return canvas;
}

class Pen {
  constructor(context, x, y, { first, low, high, spacing = 1 }) {
    Object.assign(this, { context, x, y, first, low, high, spacing });
  }

  // Calls back with each run of values, as indices. Half as much again as their usual spacing is a gap.
  runs(values, draw) {
    const runs = [];
    values.forEach((value, index) => {
      if (!Number.isFinite(value)) return;
      if (index - runs.at(-1)?.at(-1) <= 1.5 * this.spacing) runs.at(-1).push(index);
      else runs.push([index]);
    });
    for (const run of runs) {
      this.context.beginPath();
      draw(run);
    }
  }

  to(index, value) {
    this.context.lineTo(this.x(this.first + index), this.y(value));
  }

  line(values, colour, lineWidth = 1.8) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth, lineJoin: "round", lineCap: "round" });
    this.runs(values, (run) => {
      for (const index of run) this.to(index, values[index]);
      this.to(run.at(-1) + 0.01, values[run.at(-1)]);
      this.context.stroke();
    });
  }

  band(lows, highs, colour) {
    this.context.fillStyle = colour;
    this.runs(lows, (run) => {
      for (const index of run) this.to(index, highs[index]);
      for (const index of run.reverse()) this.to(index, lows[index]);
      this.context.fill();
    });
  }

  // A "dot", a "ring" or a "cross" at each value. One that is beyond the chart is drawn at its edge.
  marks(values, shape, colour) {
    const { context } = this;
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.1 }).beginPath();
    values.forEach((value, index) => {
      if (!Number.isFinite(value)) return;
      const [x, y] = [this.x(this.first + index), this.y(Math.max(this.low, Math.min(this.high, value)))];
      const r = shape === "dot" ? 1.5 : 2.6;
      for (const down of shape === "cross" ? [r, -r] : []) {
        context.moveTo(x - r, y - down);
        context.lineTo(x + r, y + down);
      }
      if (shape === "cross") return;
      context.moveTo(x + r, y);
      context.arc(x, y, r, 0, 7);
    });
    context[shape === "dot" ? "fill" : "stroke"]();
  }

  shade(first, last, colour) {
    const [left, right] = [this.x(first - 0.5), this.x(last + 0.5)];
    Object.assign(this.context, { fillStyle: colour }).fillRect(left, 0, Math.max(1.5, right - left), 1e4);
  }

  // A picture over whole days, from `top` down to `bottom`.
  image(picture, first, days, top, bottom) {
    const [left, right] = [this.x(first - 0.5), this.x(first + days - 0.5)];
    this.context.imageSmoothingEnabled = picture.height > Math.abs(this.y(bottom) - this.y(top)) || picture.width > right - left;
    this.context.imageSmoothingQuality = "high";
    this.context.drawImage(picture, left, this.y(top), right - left + 0.5, this.y(bottom) - this.y(top));
  }

  level(value, colour) {
    Object.assign(this.context, { fillStyle: colour }).fillRect(0, this.y(value) - 0.75, 1e5, 1.5);
  }
}

// A waveform that stands beside a chart of the same height, with lag upwards, and `spans` of it shaded.
export function sideChart({ height, label }, values, reach, spans, colour) {
  const canvas = make("canvas", { className: "chart side", role: "img", ariaLabel: label });
  canvas.style.height = `${height}px`;
  canvas.draw = () => {
    const { context, width } = surface(canvas);
    const y = (lag) => TOP + ((reach - lag) / (2 * reach)) * (height - TOP - BOTTOM);
    const most = values.reduce((a, b) => Math.max(a, Math.abs(b)), 1e-9);
    context.fillStyle = colour;
    for (const [from, to] of spans) context.fillRect(0, y(from), width, y(to) - y(from));
    values.forEach((value, index) => context.lineTo((width / 2) * (1 + (0.95 * value) / most), y(reach * ((2 * index) / (values.length - 1) - 1))));
    Object.assign(context, { strokeStyle: "#1d242c", lineWidth: 0.7 }).stroke();
    Object.assign(context, { fillStyle: "#56616e", textAlign: "center" }).fillText("stack", width / 2, height - 4);
  };
  return canvas;
}

// Limits that hold zero and every value, with a margin.
export function extent(...series) {
  let [low, high] = [-0.005, 0.005];
  for (const values of series) for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return { low: low - 0.06 * (high - low), high: high + 0.14 * (high - low) };
}
