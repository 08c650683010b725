// The panels below the map. Each gives a list of nodes. Only that of health depends on the day.

import { calendar, isoDate } from "./calendar.js";
import { chart } from "./chart.js";
import { legend, picture, scale } from "./colours.js";
import { csvButton } from "./csv.js";
import { EMPTY } from "./data.js";
import { fixed, hint, link, make, signed, table } from "./dom.js";
import { dated, hasStopped, holds, spanText } from "./health.js";

const [GREY, OLIVE] = [[205, 209, 214], [181, 166, 66]];
const MOST_ROWS = 1000;

// A picture with a row for each name. Very many rows or days are thinned, to stay within what a canvas can hold.
function rowsChart(site, label, names, first, colourAt, pick) {
  const [count, days] = [names.length, site.last - first + 1];
  const height = Math.max(140, Math.min(520, 28 + 14 * count));
  const [kept, wide] = [Math.min(count, 4000), Math.min(days, 8000)];
  const image = picture(wide, kept, (x, y) => colourAt(Math.floor((y * count) / kept), Math.floor((x * days) / wide)) ?? GREY);
  const every = Math.ceil(count / ((height - 28) / 12));
  const rows = names.map((name, row) => [count - row - 0.5, name]).filter((_, row) => row % every === 0);
  const left = Math.min(window.innerWidth / 3.4, 12 + 6.2 * Math.max(...rows.map(([, name]) => name.length)));
  const picked = (day, y) => pick(day, Math.max(0, Math.min(count - 1, Math.floor(count - y))));
  const options = { height, label, first, last: site.last, low: 0, high: count, rows, left, events: site.events, pick: picked };
  return chart(options, (pen) => pen.image(image, first, days, count, 0));
}

const stationLink = (site, set, name, day) => {
  const station = site.stations.findIndex(([each]) => each === name);
  return station < 0 ? name : link(name, () => set({ station, pair: null, day }, true));
};

export const TABS = {
  alerts(site, set) {
    const alerts = site.alerts.toReversed().slice(0, MOST_ROWS);
    const rows = alerts.map((a) => [
      ...[isoDate(a.day), stationLink(site, set, a.station, a.day), signed(a.change_percent), `${fixed(a.significance, 1)} σ`],
      ...[a.basis, a.health].map((text) => text || "–"),
    ]);
    const silent = site.silent.map(([name, day]) => [stationLink(site, set, name, Math.max(site.first, day)), dated(day)]);
    const others = hasStopped(site) ? `No station has data after ${dated(site.last)}.` : silent.length ? "" : "No station has gone silent.";
    return [
      hint("An alert means that a station's newest days left their own recent scatter. It is automatic, and a change in the noise or an instrument can raise one too."),
      rows.length ? table(["Date", "Station", "Change", "Significance", "Rests on", "Health"], rows) : make("p", {}, "There has been no alert."),
      make("h3", {}, "Silent stations"),
      make("p", {}, others),
      silent.length ? table(["Station", "Last usable data"], silent) : "",
    ];
  },

  async health(site, set, day) {
    const findings = (await site.findings()).toReversed();
    const row = (one) => [spanText(one), stationLink(site, set, one.station, holds(one, day) ? day : one.first), one.kind, one.detail];
    const listed = (some) => (some.length ? table(["Days", "Station", "Kind", "Detail"], some.slice(0, MOST_ROWS).map(row)) : make("p", {}, "Nothing was found."));
    const unseen = site.source === "recordings" ? "" : " The recordings were not seen here, so most faults cannot show.";
    return [
      hint(`What is known against the instruments. A change in dv/v on the same days may not be the Earth's.${unseen}`),
      make("h3", {}, `On ${isoDate(day)}`),
      listed(findings.filter((one) => holds(one, day))),
      make("h3", {}, "In the whole record, newest first"),
      listed(findings),
    ];
  },

  async pairs(site, set) {
    if (!site.years.length) return [hint("There is no dv/v yet.")];
    await site.loadPairs();
    const [value, colours] = [await site.overview("pairs"), scale("dvv", -site.limit("dvv"), site.limit("dvv"))];
    const north = (pair) => site.stations[site.pairs[pair][0]][1] + site.stations[site.pairs[pair][1]][1];
    const order = [...site.pairs.keys()].sort((a, b) => north(b) - north(a));
    const nameOf = ([a, b, source, receiver]) =>
      a === b ? `${site.stations[a][0]} ${source.at(-1)}${receiver.at(-1)}` : `${site.stations[a][0]} – ${site.stations[b][0]}`;
    const names = order.map((pair) => nameOf(site.pairs[pair]) + (site.pairs[pair][9] ?? ""));
    const colourAt = (row, day) => {
      let found = value(order[row], day);
      for (let away = 1; away <= site.spread && Number.isNaN(found); away++) {
        for (const near of [day - away, day + away]) if (near >= 0 && near < site.days && Number.isNaN(found)) found = value(order[row], near);
      }
      return Number.isNaN(found) ? null : found === Infinity ? OLIVE : colours.colour(found);
    };
    const pick = (day, row) => set({ day: site.snap(day), station: site.pairs[order[row]][0], pair: order[row] }, true);
    return [
      hint("Every pair's dv/v, from north to south. Grey is no value, and olive one that is not trusted. Choose a row to open its pair."),
      rowsChart(site, "All pairs' dv/v", names, site.first, colourAt, pick),
      legend(colours, "dv/v", "%"),
    ];
  },

  async coverage(site, set) {
    if (site.source !== "recordings") return [hint("There is no coverage to show: these results come from an import, not from recordings.")];
    const [share, colours] = [await site.coverage(), scale("coverage", 0, 100)];
    const colourAt = (station, day) => {
      const percent = share(station, site.record[0] + Math.floor(day / calendar.perDay));
      return percent === EMPTY ? null : percent ? colours.colour(percent) : [217, 95, 2];
    };
    const names = site.stations.map(([name]) => name);
    return [
      hint("How much of each day was used. Grey is no data, and orange is data that was all rejected."),
      rowsChart(site, "Data coverage", names, site.record[0] * calendar.perDay, colourAt, (day, station) => set({ day, station, pair: null }, true)),
      legend(colours, "used", "%"),
    ];
  },

  events(site, set) {
    const events = site.events.toReversed().slice(0, MOST_ROWS);
    const rows = events.map((e) => [link(isoDate(e.day), () => set({ day: Math.floor(e.day) }, true)), e.name, fixed(e.magnitude, 1)]);
    return [rows.length ? table(["Date", "Event", "Magnitude"], rows) : hint("No events are listed.")];
  },

  async about(site) {
    await site.loadPairs();
    const settings = Object.entries(site.settings).flatMap(([group, values]) =>
      Object.entries(values).filter(([, value]) => value !== null).map(([key, value]) => [`${group}.${key}`, JSON.stringify(value)]),
    );
    const buttons = ["stations", "pairs", "alerts"].map((kind) => csvButton(`All ${kind} (CSV)`, site, kind, [...site[kind].keys()]));
    return [make("div", { className: "buttons" }, ...buttons), table(["Setting", "Value"], settings), hint(`Result ${site.result}.`)];
  },
};
