// Building the page. Strings only ever become text nodes, so no name from a file can become markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const link = (text, onclick) => make("button", { className: "link", onclick }, text);
export const hint = (text) => make("p", { className: "hint" }, text);

export function table(headings, rows) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const body = make("tbody");
  for (const row of rows) body.append(line("td", row));
  return make("div", { className: "scroll", tabIndex: 0 }, make("table", {}, make("thead", {}, line("th", headings)), body));
}

export const fixed = (value, digits = 3) => (Number.isFinite(value) ? value.toFixed(digits) : "–");
export const signed = (value) => (Number.isFinite(value) ? `${value > 0 ? "+" : ""}${value.toFixed(3)}%` : "–");
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A canvas's context, sharp on any screen, with its size in CSS pixels.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const ratio = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: Math.max(1, width * ratio), height: Math.max(1, height * ratio) });
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.font = "11px system-ui, sans-serif";
  return { context, width, height };
}

// Round numbers that cover a range.
export function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 5, 10].map((m) => m * power).find((s) => (high - low) / s <= count);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(Number((n * step).toPrecision(10)));
  return found;
}
