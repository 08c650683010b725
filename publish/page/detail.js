// The panel beside the map: the network, a station or a pair. Each gives { nodes, reading(day) }.

import { chart, extent } from "./chart.js";
import { picture, scale } from "./colours.js";
import { csvButton, DOUBTED, flagText, REMOVED } from "./csv.js";
import { counted, fixed, hint, isoDate, link, make, signed, table } from "./dom.js";

const [LINE, BAND] = ["#1f5f9e", "#1f5f9e33"];
const heading = (text) => make("h3", {}, text);
const top = (title, ...buttons) => [make("div", { className: "bar" }, make("h2", {}, title), ...buttons), make("p", { id: "reading" })];

function timeChart(site, set, options, paint) {
  return chart({ first: site.first, last: site.last, events: site.events, pick: (day) => set({ day }), ...options }, paint);
}

function seriesCharts(site, set, series, height, more = () => {}) {
  const [lows, highs] = [-1, 1].map((sign) => series.dvv.map((value, day) => value + sign * series.error[day]));
  return [
    timeChart(site, set, { height, label: "dv/v over time", named: true, ...extent(lows, highs) }, (pen) => {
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
  const method = hint(
    `Each value compares the ambient noise of ${counted(site.current_days, "day")} with a long reference, so a sudden change ` +
      "builds up over that time. Negative values, in warm colours, mean that seismic waves have slowed.",
  );
  return {
    nodes: [
      ...top("The whole network"),
      heading("dv/v (%): the median station, the middle 80%, and the slowest in red"),
      graph,
      method,
      hint("Choose a station on the map or from the list to see its series and its pairs. On the map, a star is an event and a ring is an alert."),
    ],
    reading: (day) => `${isoDate(day)}: the median station is at ${fixed(middle[day - site.first], 2)}%`,
  };
}

export async function stationDetail(site, set, station) {
  const series = await site.series("stations", station);
  const own = [...site.pairs.keys()].filter((index) => site.pairs[index].slice(0, 2).includes(station));
  const rows = own.sort((a, b) => site.pairs[a][4] - site.pairs[b][4]).map((pair) => {
    const [first, , source, receiver, distance] = site.pairs[pair];
    return [link(first === station ? receiver : source, () => set({ pair })), `${distance.toFixed(1)} km`];
  });
  return {
    nodes: [
      ...top(site.stations[station][0], csvButton("CSV", site, "stations", [station])),
      heading("dv/v (%), with its one-sigma error"),
      ...seriesCharts(site, set, series, 250),
      table(["Paired with", "Distance"], rows),
      link("Back to the network", () => set({ station: null, pair: null })),
    ],
    reading: (day) => describe(site, series, day, (at) => counted(series.pairs[at], "pair")),
  };
}

export async function pairDetail(site, set, station, pair) {
  const [series, columns] = await Promise.all([site.series("pairs", pair), site.correlations(pair)]);
  const [, , source, receiver, distance, [start, end, side]] = site.pairs[pair];
  const colours = scale("wave", -127, 127);
  const pictures = columns.map(({ values }) => values.some(Boolean) && picture(1, values.length, (_, y) => colours.colour(values.at(-1 - y))));
  const reach = (values) => (values.length - 1) / 2 / site.lag_rate_hz;
  const limit = columns.length ? reach(columns[0].values) : end;
  const options = { height: 230, label: "Correlations over time", low: -limit, high: limit };
  const correlations = timeChart(site, set, options, (pen) => {
    columns.forEach(({ first, days, values }, index) => pictures[index] && pen.image(pictures[index], first, days, reach(values), -reach(values)));
    for (const sign of { both: [1, -1], causal: [1], acausal: [-1] }[side]) for (const lag of [start, end]) pen.level(sign * lag, "#0b7a4b");
  });
  const raw = (pen) => pen.dots(series.raw, (day) => (series.flag[day] & (REMOVED | DOUBTED) ? "#d95f02" : "#7b8591"));
  return {
    nodes: [
      ...top(`${source} – ${receiver}`, csvButton("CSV", site, "pairs", [pair])),
      heading("dv/v (%): cleaned as a line, raw as dots, removed or doubted in orange"),
      ...seriesCharts(site, set, series, 180, raw),
      heading(`Correlations by lag (s), ${distance.toFixed(1)} km apart; the coda lies between green lines`),
      correlations,
      link(`Back to ${site.stations[station][0]}`, () => set({ pair: null })),
    ],
    reading: (day) => describe(site, series, day, (at) => `raw ${signed(series.raw[at])}, ${flagText(series.flag[at])}`),
  };
}
