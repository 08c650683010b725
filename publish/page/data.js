// The site's files, fetched when first needed. publish/site_data.py writes them, and describes their layout.

import { calendar, setCalendar } from "./calendar.js";

const cache = new Map();
const KEPT = 400;

function fetched(name, read) {
  if (!cache.has(name)) {
    const reply = fetch(`data/${name}`).then((response) => {
      if (!response.ok) throw new Error("The results have been updated, or a file is missing. Reload the page.");
      return read(response);
    });
    reply.catch(() => cache.delete(name));
    if (cache.size >= KEPT) cache.delete(cache.keys().next().value);
    cache.set(name, reply);
  }
  return cache.get(name);
}

const json = (name) => fetched(name, (response) => response.json());
const floats = (name) => fetched(name, async (response) => new Float32Array(await response.arrayBuffer()));
const inflated = (name) =>
  fetched(name, (response) => new Response(response.body.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());

export const [EMPTY, FLAGGED] = [255, 0];
const SERIES = { stations: ["dvv", "cc", "error", "pairs", "sharp", "sharpError"], pairs: ["dvv", "raw", "cc", "error", "flag"] };

export async function openSite() {
  const common = await (await fetch("manifest.json", { cache: "no-cache" })).json();
  const wanted = new URLSearchParams(location.hash.slice(1)).get("variant");
  const manifest = { ...common, ...(common.variants.find(({ variant }) => variant === wanted) ?? common.variants[0]) };
  const [network, shores, ...years] = await Promise.all([manifest.network, manifest.shores, ...manifest.years].map(json));
  return new Site(manifest, network, shores, years);
}

class Site {
  constructor(manifest, network, shores, years) {
    Object.assign(this, manifest, network, { shores, years, pairs: [] });
    setCalendar(this.stack_s);
    const { perDay } = calendar;
    // These come in whole days.
    this.events = this.events.map((event) => ({ ...event, day: event.day * perDay }));
    this.alerts = this.alerts.map((alert) => ({ ...alert, day: alert.day * perDay + alert.second / this.stack_s }));
    this.silent = this.silent.map(([name, day]) => [name, (day + 1) * perDay - 1]);
    this.last = this.record[1] * perDay + this.last_stack;
    this.first = years[0]?.first ?? this.last;
    this.hasSharp = Boolean(years[0]?.sharp);
    this.variables = ["sharp", "dvv", "cc", "error", "resolution"].filter((name) => (years[0]?.maps ?? { dvv: 1, cc: 1, error: 1 })[name]);
    this.days = this.last - this.first + 1;
    // The days between values, which is about 30 in a monthly series, and the days on which a station has one.
    const spacings = years.map((year) => year.spacing).filter(Boolean).sort((a, b) => a - b);
    this.spacing = spacings[spacings.length >> 1] ?? 1;
    this.valued = years.flatMap((year) => [...year.valued].flatMap((mark, index) => (mark === "1" ? [year.first + index] : [])));
    this.newest = this.valued.at(-1) ?? this.last;
  }

  // The first view needs none of them, and a large network's would outweigh all the rest.
  async loadPairs() {
    if (!this.pairs.length) this.pairs = await json(this.pair_list);
  }

  // In a sparse series, the nearest day with values. A step of one day from `from` goes on to the next of them.
  snap(day, from) {
    if (this.spacing === 1 || !this.valued.length) return day;
    if (day === from + 1) return this.valued.find((each) => each > from) ?? from;
    if (day === from - 1) return this.valued.findLast((each) => each < from) ?? from;
    return this.valued.reduce((a, b) => (Math.abs(b - day) < Math.abs(a - day) ? b : a));
  }

  // The days that a value or a correlation fills in a picture, on each side of its own.
  get spread() {
    return Math.floor(0.55 * this.spacing);
  }

  flagText(flags) {
    return Object.keys(this.flags).filter((name) => flags & this.flags[name]).join("+") || "ok";
  }

  isUntrusted(flags) {
    return Boolean(flags & this.untrusted) && !(flags & this.flags.no_data);
  }

  async findings() {
    const span = (first, last) => ({ first: first * calendar.perDay, last: (last + 1) * calendar.perDay - 1 });
    return (await json(this.health)).map(([first, last, station, kind, detail]) => ({ ...span(first, last), station, kind, detail }));
  }

  limit(variable) {
    return ["cc", "resolution"].includes(variable) ? 1 : Math.max(0.01, ...this.years.flatMap(({ limits }) => [limits[variable], variable === "sharp" ? limits.dvv : 0]));
  }

  // One day's station values, and its grid as a function of (row, column).
  async map(variable, day) {
    const year = this.years.findLast((each) => each.first <= day);
    const [number, index] = [Math.floor((day - year.first) / year.step), (day - year.first) % year.step];
    const buffer = await inflated(year.maps[variable][number]);
    const [count, cells] = [this.stations.length, year.grid.rows * year.grid.columns];
    const days = Math.min(year.step, year.days - number * year.step);
    const [low, step] = new Float32Array(buffer, 8 * index, 2);
    const levels = new Uint8Array(buffer, 4 * days * (2 + count) + index * cells, cells);
    const cell = (row, column) => {
      const level = levels[row * year.grid.columns + column];
      return level === EMPTY ? NaN : low + level * step;
    };
    return { grid: year.grid, cell, stations: new Float32Array(buffer, 8 * days + 4 * count * index, count) };
  }

  // A station's or a pair's values over the whole record, by variable.
  async series(kind, index) {
    const rows = await this.rows(this.years, kind, index, SERIES[kind].length);
    return Object.fromEntries(SERIES[kind].map((name, variable) => [name, rows[variable]]));
  }

  async rows(years, kind, index, count) {
    const files = await Promise.all(years.map((year) => floats(year[kind][Math.floor(index / year.group)])));
    return Array.from({ length: count }, (_, variable) => {
      const row = new Float32Array(this.days).fill(NaN);
      years.forEach((year, number) => {
        const at = ((index % year.group) * count + variable) * year.days;
        row.set(files[number].subarray(at, at + year.days), year.first - this.first);
      });
      return row;
    });
  }

  // A station's dv/v and its error for each frequency, if wavelets measured them.
  async spectrum(station) {
    const { frequencies } = this.years[0];
    if (!frequencies) return null;
    const rows = await this.rows(this.years, "spectrum", station, 2 * frequencies.length);
    return { frequencies, dvv: rows.slice(0, frequencies.length), error: rows.slice(frequencies.length) };
  }

  // A station's model, if [explain] made one. `terms` are its rows of `export terms`.
  async model(station) {
    if (!this.explained) return null;
    const index = await json(this.explained);
    const [model, residual, ...parts] = await this.rows([{ ...index, first: this.first, days: this.days }], "explained", station, 2 + index.causes.length);
    const terms = index.terms.filter(([name]) => name === this.stations[station][0]);
    return { model, residual, terms, skill: index.skill[station], parts: index.causes.map((cause, at) => [cause, parts[at]]) };
  }

  // Each pair's dv/v, or the stations' least, 10%, median and 90%, coarsely, as a function of (row, day from the first).
  // It is NaN where there is none, and Infinity where it cannot be trusted.
  async overview(kind) {
    const levels = await Promise.all(this.years.map(async (year) => new Uint8Array(await inflated(year.overview[kind]))));
    const yearOf = this.years.flatMap((year, number) => Array(year.days).fill(number));
    return (index, day) => {
      const year = this.years[yearOf[day]];
      const level = levels[yearOf[day]][index * year.days + day + this.first - year.first];
      return level === EMPTY ? NaN : level === FLAGGED ? Infinity : (level / 127 - 1) * year.overview.range;
    };
  }

  // A pair's correlations as columns: { first, days, values }, with values from -127 to 127 along the lags.
  async correlations(index) {
    const [block, group, member] = this.pairs[index].slice(6);
    const periods = (await json(this.periods)).filter((period) => period.blocks[block]);
    const files = await Promise.all(periods.map((period) => inflated(`${period.blocks[block]}-${group}.bin`)));
    return periods.flatMap((period, number) => {
      const [lags, step] = new Uint32Array(files[number], 0, 2);
      const count = Math.ceil(period.days / step);
      return Array.from({ length: count }, (_, column) => ({
        first: (period.first + column * step) * calendar.perDay,
        days: Math.min(step, period.days - column * step) * calendar.perDay,
        values: new Int8Array(files[number], 8 + (member * count + column) * lags, lags),
      }));
    });
  }

  // The percentage of each station's day that was used, or EMPTY, as a function of (station, number of a whole day).
  async coverage() {
    const periods = await json(this.periods);
    const files = await Promise.all(periods.map(async (period) => new Uint8Array(await inflated(period.coverage))));
    const periodOf = new Map(periods.flatMap((p, number) => Array.from({ length: p.days }, (_, d) => [p.first + d, number])));
    return (station, day) => {
      const period = periods[periodOf.get(day)];
      return period ? files[periodOf.get(day)][station * period.days + day - period.first] : EMPTY;
    };
  }
}
