// A chart with days along the bottom, the chosen day as a cursor, and the user's events.

import { isoDate, make, surface, ticks } from "./dom.js";

const [TOP, BOTTOM, RIGHT] = [8, 20, 8];
const LABELLED_EVENTS = 6;

// `paint(pen)` draws the content. `options`: height, first, last, low, high, label, events, left, rows, pick(day, y).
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
    paint(new Pen(context, x, y, first));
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
  constructor(context, x, y, first) {
    Object.assign(this, { context, x, y, first });
  }

  // Calls back with each unbroken run of days, as indices.
  runs(values, draw) {
    let run = [];
    for (let index = 0; index <= values.length; index++) {
      if (Number.isFinite(values[index])) run.push(index);
      else if (run.length) {
        this.context.beginPath();
        draw(run);
        run = [];
      }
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

  dots(values, colourOf) {
    values.forEach((value, index) => {
      this.context.fillStyle = colourOf(index);
      this.context.fillRect(this.x(this.first + index) - 1.3, this.y(value) - 1.3, 2.6, 2.6);
    });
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

function dateTicks(first, last, most) {
  const days = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const daily = [1, 2, 7, 14].find((step) => days.length / step <= most);
  if (daily) return days.filter((day) => day % daily === 0).map((day) => [day, isoDate(day)]);
  const step = [1, 2, 3, 6, 12, 24, 60].find((months) => days.length / 30.4 / months <= most) ?? 120;
  const starts = (date) => date.getUTCDate() === 1 && (date.getUTCFullYear() * 12 + date.getUTCMonth()) % step === 0;
  return days.filter((day) => starts(new Date(day * 864e5))).map((day) => [day, isoDate(day).slice(0, step < 12 ? 7 : 4)]);
}

// Limits that hold zero and every value, with a margin.
export function extent(...series) {
  let [low, high] = [-0.005, 0.005];
  for (const values of series) for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return { low: low - 0.06 * (high - low), high: high + 0.14 * (high - low) };
}
