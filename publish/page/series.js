// The charts of a series: its dv/v and C, its dv/v by frequency, and its model.

import { calendar } from "./calendar.js";
import { chart, extent } from "./chart.js";
import { legend, picture, scale } from "./colours.js";
import { counted, fixed, hint, make, table } from "./dom.js";

export const [LINE, BAND] = ["#1f5f9e", "#1f5f9e33"];
const [STACKED, UNHEALTHY, PROVISIONAL, MODEL, GREY] = ["#7b8591", "#b9890026", "#1d242c14", "#d95f02", [205, 209, 214]];
const TERMS = [["#c53e3d", "red"], ["#0b7a4b", "green"], ["#7a4fb5", "purple"], ["#b98900", "ochre"], ["#1aa3c9", "cyan"], ["#1d242c", "black"]];

export const heading = (text) => make("h3", {}, text);
export const oneByOne = () => `${calendar.noun} by ${calendar.noun}`;
export const isProvisional = (site, day) => site.hasSharp && day > site.last - site.provisional;

export function timeChart(site, set, options, paint) {
  const { first, last, events, spacing } = site;
  return chart({ first, last, events, spacing, pick: (day) => set({ day: site.snap(day) }), ...options }, paint);
}

// The newest values of a day-by-day series are dashed, on grey.
export function sharpLine(site, pen, values, colour = LINE, width = 1.8) {
  if (!site.hasSharp) return pen.line(values, colour, width);
  const settled = site.days - 1 - site.provisional;
  pen.line(values.map((value, at) => (at <= settled ? value : NaN)), colour, width);
  pen.context.setLineDash([2, 4]);
  pen.line(values.map((value, at) => (at >= settled ? value : NaN)), colour, width);
  return pen.context.setLineDash([]);
}

export const shadeProvisional = (site, pen) => site.hasSharp && pen.shade(site.last + 1 - site.provisional, site.last, PROVISIONAL);

export const provisionalHint = (site) =>
  `The newest ${counted(site.provisional, calendar.noun)}, dashed, are provisional: only later data tell a step from a bad ${calendar.noun}.`;

// Days with a finding are shaded. The wildest of the `flagged` values must not flatten the good ones.
export function seriesCharts(site, set, series, height, findings, more = () => {}, flagged = []) {
  const isSharp = site.hasSharp && series.sharp;
  const [values, errors] = isSharp ? [series.sharp, series.sharpError] : [series.dvv, series.error];
  const [lows, highs] = [-1, 1].map((sign) => values.map((value, day) => value + sign * errors[day]));
  const { low, high } = extent(lows, highs, series.dvv);
  const shown = series.dvv.some(Number.isFinite) ? flagged.map((value) => Math.max(1.5 * low - high / 2, Math.min(1.5 * high - low / 2, value))) : flagged;
  return [
    timeChart(site, set, { height, label: "dv/v over time", named: true, ...extent(lows, highs, series.dvv, shown) }, (pen) => {
      for (const { first, last } of findings) pen.shade(first, last, UNHEALTHY);
      if (isSharp) shadeProvisional(site, pen);
      pen.band(lows, highs, BAND);
      more(pen);
      pen.line(series.dvv, isSharp ? STACKED : LINE, isSharp ? 1.1 : 1.8);
      if (isSharp) sharpLine(site, pen, values);
    }),
    heading("Correlation C with the reference"),
    timeChart(site, set, { height: 78, label: "C over time", low: 0, high: 1.04 }, (pen) => pen.line(series.cc, "#21918c", 1.4)),
  ];
}

export function spectrumNodes(site, set, { frequencies, dvv, error }) {
  const [count, speed, wide] = [frequencies.length, site.settings.velocity.rayleigh_km_s, Math.min(site.days, 8000)];
  const limit = Math.max(site.limit("dvv"), site.years[0].limits.sharp ? site.limit("sharp") : 0);
  const colours = scale("dvv", -limit, limit);
  const image = picture(wide, count, (x, y) => {
    const [band, at] = [count - 1 - y, Math.floor((x * site.days) / wide)];
    return error[band][at] <= limit ? colours.colour(dvv[band][at]) : GREY;
  });
  const named = (hz) => `${Number(hz.toPrecision(2))} Hz${speed ? `, ${Number((speed / hz / 3).toPrecision(2))} km` : ""}`;
  const rows = frequencies.map((hz, band) => [band + 0.5, named(hz)]).filter((_, band) => band % Math.ceil(count / 8) === 0);
  const options = { height: 190, label: "dv/v by frequency", low: 0, high: count, rows, left: speed ? 96 : 48 };
  return [
    heading(`How deep: dv/v by frequency${speed ? ", and by rough depth" : ". Lower frequencies see deeper"}`),
    timeChart(site, set, options, (pen) => pen.image(image, site.first, site.days, count, 0)),
    legend(colours, "grey: no value, or too uncertain", "%"),
  ];
}

export function modelNodes(site, set, series, { model, residual, parts, terms, skill }) {
  if (!terms.length) return [heading("Why"), hint("Neither the weather nor a listed earthquake explains this station's dv/v beyond chance.")];
  const taken = parts.filter(([, values]) => values.some(Boolean)).map((part, at) => [...part, ...TERMS[at % TERMS.length]]);
  const lines = (height, label, ...drawn) =>
    timeChart(site, set, { height, label, ...extent(...drawn.map(([values]) => values)) }, (pen) => drawn.forEach(([values, colour]) => pen.line(values, colour, 1.4)));
  const judged = skill === null ? "Too few days were left out of the fit to judge it." : `Its skill, the share of the variance that it explains on days left out of the fit, is ${fixed(skill, 2)}.`;
  return [
    heading("Why: dv/v (%) in blue, and its model in orange"),
    lines(150, "dv/v and its model", [series.dvv, LINE], [model, MODEL]),
    hint(`${judged}${skill < 0 ? " Do not rely on it." : ""}`),
    heading(`The model's terms (%): ${taken.map(([cause, , , colour]) => `${cause} in ${colour}`).join(", ")}`),
    lines(110, "The model's terms", ...taken.map(([, values, colour]) => [values, colour])),
    heading("The residual (%): what the model leaves"),
    lines(110, "The residual", [residual, "#1d242c"]),
    table(["Cause", "Size", "Shape"], terms.map(([, cause, size, error, unit, shape]) => [cause, `${size} ± ${error} ${unit}`, shape])),
  ];
}
