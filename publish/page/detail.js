// The panel beside the map: the network, a station or a pair. Each gives { nodes, reading(day) }, and some health(day).

import { calendar, isoDate } from "./calendar.js";
import { extent, sideChart } from "./chart.js";
import { legend, picture, scale } from "./colours.js";
import { csvButton } from "./csv.js";
import { counted, fixed, hint, link, make, signed, table } from "./dom.js";
import { healthOn } from "./health.js";
import { BAND, heading, isProvisional, modelNodes, oneByOne, provisionalHint, seriesCharts, shadeProvisional, sharpLine, spectrumNodes, timeChart } from "./series.js";

const [FLAGGED, CODA] = ["#d95f02", "#0b7a4b"];
const noted = (site, day) => `${oneByOne()}${isProvisional(site, day) ? " (provisional)" : ""}`;
const stacked = (site) => (site.source === "recordings" ? `over ${counted(site.current_days, calendar.noun)}` : "as measured");
const top = (title, ...buttons) => [
  make("div", { className: "bar" }, make("h2", {}, title), ...buttons),
  ...["reading", "health"].map((id) => make("p", { id })),
];

function describe(site, series, day, rest) {
  const at = day - site.first;
  const value = Number.isNaN(series.dvv[at]) ? "no value" : `${signed(series.dvv[at])} ± ${fixed(series.error[at])}`;
  const sharp = Number.isFinite(series.sharp?.[at]) ? `${signed(series.sharp[at])} ± ${fixed(series.sharpError[at])} ${noted(site, day)}; ${stacked(site)} ` : "";
  return `${isoDate(day)}: ${sharp}${value}, C ${fixed(series.cc[at], 2)}, ${rest(at)}`;
}

export async function networkDetail(site, set) {
  const value = await site.overview("stations");
  const [least, low, middle, high] = [0, 1, 2, 3].map((row) => Float32Array.from({ length: site.days }, (_, day) => value(row, day)));
  const graph = timeChart(site, set, { height: 340, label: "The network's dv/v", named: true, ...extent(least, high) }, (pen) => {
    shadeProvisional(site, pen);
    pen.band(low, high, BAND);
    sharpLine(site, pen, least, "#c53e3d", 1);
    sharpLine(site, pen, middle);
  });
  const measured = {
    recordings: site.hasSharp
      ? `Each ${calendar.noun}'s ambient noise is compared with a long reference, and smoothed in a way that keeps a step sharp.`
      : `Each value compares the ambient noise of ${counted(site.current_days, calendar.noun)} with a long reference, so a sudden change builds up over that time.`,
    imported: "Each value compares imported correlations with a long reference.",
    series: "These values were measured elsewhere, and imported.",
  }[site.source];
  const method = hint(`${measured} Negative values, in warm colours, mean that seismic waves have slowed. ${site.hasSharp ? provisionalHint(site) : ""}`);
  const said = (value) => (Number.isFinite(value) ? `the median station is at ${fixed(value, 2)}%` : "no station has a value");
  return {
    nodes: [
      ...top("The whole network"),
      heading(`dv/v (%)${site.hasSharp ? `, ${oneByOne()}` : ""}: the median station, the middle 80%, and the slowest in red`),
      graph,
      method,
      hint("Choose a station on the map or from the list to see its series and its pairs. On the map, a star is an event and a ring is an alert."),
    ],
    reading: (day) => `${isoDate(day)}: ${said(middle[day - site.first])}${isProvisional(site, day) ? " (provisional)" : ""}`,
  };
}

export async function stationDetail(site, set, station) {
  const [series, all, spectrum, model] = await Promise.all([site.series("stations", station), site.findings(), site.spectrum(station), site.model(station)]);
  const shown = site.hasSharp ? ` ${oneByOne()}, with its one-sigma error; in grey, ${stacked(site)}` : ", with its one-sigma error";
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
      heading(`dv/v (%)${shown}${findings.length ? "; days with a finding on its health are shaded" : ""}`),
      ...seriesCharts(site, set, series, 250, findings),
      hint(series.dvv.some(Number.isFinite) ? (site.hasSharp ? provisionalHint(site) : "") : "None of this station's values can be trusted. Its pairs show their flags."),
      ...(spectrum ? spectrumNodes(site, set, spectrum) : []),
      ...(model ? modelNodes(site, set, series, model) : []),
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
  const named = counts.filter(([name, count]) => count && name !== "no_data").map(([name, count]) => `${name} on ${counted(count, calendar.noun)}`);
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
