// The panel beside the map: the network, a station or a pair. Each gives { nodes, reading(day) }, and some health(day).

import { chart, extent, sideChart } from "./chart.js";
import { legend, picture, scale } from "./colours.js";
import { csvButton } from "./csv.js";
import { counted, fixed, hint, isoDate, link, make, signed, table } from "./dom.js";
import { healthOn } from "./health.js";

const [LINE, BAND, FLAGGED, CODA, UNHEALTHY] = ["#1f5f9e", "#1f5f9e33", "#d95f02", "#0b7a4b", "#b9890026"];
const heading = (text) => make("h3", {}, text);
const top = (title, ...buttons) => [
  make("div", { className: "bar" }, make("h2", {}, title), ...buttons),
  ...["reading", "health"].map((id) => make("p", { id })),
];

function timeChart(site, set, options, paint) {
  const { first, last, events, spacing } = site;
  return chart({ first, last, events, spacing, pick: (day) => set({ day: site.snap(day) }), ...options }, paint);
}

// Days with a finding are shaded. The wildest of the `flagged` values must not flatten the good ones.
function seriesCharts(site, set, series, height, findings, more = () => {}, flagged = []) {
  const [lows, highs] = [-1, 1].map((sign) => series.dvv.map((value, day) => value + sign * series.error[day]));
  const { low, high } = extent(lows, highs, series.dvv);
  const shown = series.dvv.some(Number.isFinite) ? flagged.map((value) => Math.max(1.5 * low - high / 2, Math.min(1.5 * high - low / 2, value))) : flagged;
  return [
    timeChart(site, set, { height, label: "dv/v over time", named: true, ...extent(lows, highs, series.dvv, shown) }, (pen) => {
      for (const { first, last } of findings) pen.shade(first, last, UNHEALTHY);
      pen.band(lows, highs, BAND);
      more(pen);
      pen.line(series.dvv, LINE);
    }),
    heading("Correlation C with the reference"),
    timeChart(site, set, { height: 78, label: "C over time", low: 0, high: 1.04 }, (pen) => pen.line(series.cc, "#21918c", 1.4)),
  ];
}

function describe(site, series, day, rest) {
  const at = day - site.first;
  const value = Number.isNaN(series.dvv[at]) ? "no value" : `${signed(series.dvv[at])} ± ${fixed(series.error[at])}`;
  return `${isoDate(day)}: ${value}, C ${fixed(series.cc[at], 2)}, ${rest(at)}`;
}

export async function networkDetail(site, set) {
  const value = await site.overview("stations");
  const [low, middle, high, least] = Array.from({ length: 4 }, () => new Float32Array(site.days));
  for (let day = 0; day < site.days; day++) {
    const sorted = Float32Array.from(site.stations, (_, index) => value(index, day)).filter(Number.isFinite).sort();
    [least[day], low[day], middle[day], high[day]] = [0, 0.1, 0.5, 0.9].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  }
  const graph = timeChart(site, set, { height: 340, label: "The network's dv/v", named: true, ...extent(least, high) }, (pen) => {
    pen.band(low, high, BAND);
    pen.line(least, "#c53e3d", 1);
    pen.line(middle, LINE);
  });
  const measured = {
    recordings: `Each value compares the ambient noise of ${counted(site.current_days, "day")} with a long reference, so a sudden change builds up over that time.`,
    imported: "Each value compares imported correlations with a long reference.",
    series: "These values were measured elsewhere, and imported.",
  }[site.source];
  const method = hint(`${measured} Negative values, in warm colours, mean that seismic waves have slowed.`);
  const said = (value) => (Number.isFinite(value) ? `the median station is at ${fixed(value, 2)}%` : "no station has a value");
  return {
    nodes: [
      ...top("The whole network"),
      heading("dv/v (%): the median station, the middle 80%, and the slowest in red"),
      graph,
      method,
      hint("Choose a station on the map or from the list to see its series and its pairs. On the map, a star is an event and a ring is an alert."),
    ],
    reading: (day) => `${isoDate(day)}: ${said(middle[day - site.first])}`,
  };
}

export async function stationDetail(site, set, station) {
  const [series, all] = await Promise.all([site.series("stations", station), site.findings()]);
  const [name] = site.stations[station];
  const findings = all.filter((one) => one.station === name);
  const own = [...site.pairs.keys()].filter((index) => site.pairs[index].slice(0, 2).includes(station));
  const rows = own.sort((a, b) => site.pairs[a][4] - site.pairs[b][4]).map((pair) => {
    const [first, second, source, receiver, distance] = site.pairs[pair];
    const other = (first === second ? `${source} – ${receiver}` : first === station ? receiver : source) + (site.pairs[pair][9] ?? "");
    return [link(other, () => set({ pair })), `${distance.toFixed(1)} km`];
  });
  return {
    nodes: [
      ...top(name, csvButton("CSV", site, "stations", [station])),
      heading(`dv/v (%), with its one-sigma error${findings.length ? "; days with a finding on its health are shaded" : ""}`),
      ...seriesCharts(site, set, series, 250, findings),
      hint(series.dvv.some(Number.isFinite) ? "" : "None of this station's values can be trusted. Its pairs show their flags."),
      table(["Paired with", "Distance"], rows),
      link("Back to the network", () => set({ station: null, pair: null })),
    ],
    reading: (day) => describe(site, series, day, (at) => counted(series.pairs[at], "pair")),
    health: (day) => healthOn(site, findings, [name], day),
  };
}

// The pair's correlations over time, with their stack and the coda.
function correlationNodes(site, set, pair, columns) {
  const [, , source, receiver, distance, [start, end, side]] = site.pairs[pair];
  const filled = columns.filter(({ values }) => values.some(Boolean));
  if (!filled.length) return [hint(site.source === "series" ? "There are no correlations: this dv/v was imported." : "There are no correlations.")];
  const [colours, lags] = [scale("wave", -127, 127), filled[0].values.length];
  const pictures = filled.map(({ values }) => picture(1, lags, (_, y) => colours.colour(values.at(-1 - y))));
  const stack = Float32Array.from({ length: lags }, (_, lag) => filled.reduce((sum, { values }) => sum + values[lag], 0));
  const reach = (lags - 1) / 2 / site.lag_rate_hz;
  const codas = { both: [1, -1], causal: [1], acausal: [-1] }[side].map((sign) => [sign * start, sign * end]);
  const options = { height: 230, label: "Correlations over time", low: -reach, high: reach };
  const image = timeChart(site, set, options, (pen) => {
    filled.forEach(({ first, days }, index) => {
      const spread = Math.max(0, site.spread - (days >> 1));
      pen.image(pictures[index], first - spread, days + 2 * spread, reach, -reach);
    });
    for (const lag of codas.flat()) pen.level(lag, CODA);
  });
  const apart = distance ? `, ${distance.toFixed(1)} km apart` : "";
  return [
    heading(`Correlations of ${source} and ${receiver} by lag (s)${apart}; the coda, ${fixed(start, 1)} to ${fixed(end, 1)} s, is in green`),
    make("div", { className: "beside" }, image, sideChart({ ...options, label: "Their stack" }, stack, reach, codas, `${CODA}26`)),
    legend(colours, "scaled to the coda, with peaks clipped"),
  ];
}

export async function pairDetail(site, set, station, pair) {
  const [series, columns, findings] = await Promise.all([site.series("pairs", pair), site.correlations(pair), site.findings()]);
  const [first, second, source, receiver] = site.pairs[pair];
  const names = [...new Set([first, second])].map((end) => site.stations[end][0]);
  const only = (values, wanted) => values.map((value, day) => (wanted(series.flag[day]) ? value : NaN));
  const trusted = only(series.dvv, (flags) => !site.isUntrusted(flags));
  const flagged = only(series.dvv.map((value, day) => (Number.isNaN(value) ? series.raw[day] : value)), (flags) => site.isUntrusted(flags));
  const marks = (pen) => {
    pen.marks(only(series.raw, (flags) => !flags), "dot", "#7b8591");
    pen.marks(only(series.raw, (flags) => flags && !site.isUntrusted(flags)), "ring", "#7b8591");
    pen.marks(flagged, "cross", FLAGGED);
  };
  const counts = Object.entries(site.flags).map(([name, bit]) => [name, series.flag.filter((flags) => flags & bit).length]);
  const named = counts.filter(([name, count]) => count && name !== "no_data").map(([name, count]) => `${name} on ${counted(count, "day")}`);
  const rest = (at) => `raw ${signed(series.raw[at])}, ${site.flagText(series.flag[at])}${site.isUntrusted(series.flag[at]) ? " (not trusted)" : ""}`;
  return {
    nodes: [
      ...top(`${source} – ${receiver}${site.pairs[pair][9] ?? ""}`, csvButton("CSV", site, "pairs", [pair])),
      heading("dv/v (%): cleaned as a line; raw as dots, or rings if marked; not trusted as orange crosses"),
      ...seriesCharts(site, set, { ...series, dvv: trusted }, 180, findings.filter((one) => names.includes(one.station)), marks, flagged),
      hint(named.length ? `Flags: ${named.join(", ")}.` : "No value is flagged."),
      ...correlationNodes(site, set, pair, columns),
      link(`Back to ${site.stations[station][0]}`, () => set({ pair: null })),
    ],
    reading: (day) => describe(site, series, day, rest),
    health: (day) => healthOn(site, findings, names, day),
  };
}
