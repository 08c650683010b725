// The site's files, fetched when first needed. publish/site_data.py writes them, and describes their layout.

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
const SERIES = { stations: ["dvv", "cc", "error", "pairs"], pairs: ["dvv", "raw", "cc", "error", "flag"] };

export async function openSite() {
  const common = await (await fetch("manifest.json", { cache: "no-cache" })).json();
  const wanted = new URLSearchParams(location.hash.slice(1)).get("variant");
  const manifest = { ...common, ...(common.variants.find(({ variant }) => variant === wanted) ?? common.variants[0]) };
  const [network, shores, ...years] = await Promise.all([manifest.network, manifest.shores, ...manifest.years].map(json));
  return new Site(manifest, network, shores, years);
}

class Site {
  constructor(manifest, network, shores, years) {
    Object.assign(this, manifest, network, { shores, years });
    this.first = years[0]?.first ?? this.record[1];
    this.last = this.record[1];
    this.days = this.last - this.first + 1;
    // The days between values, which is about 30 in a monthly series, and the days on which a station has one.
    const spacings = years.map((year) => year.spacing).filter(Boolean).sort((a, b) => a - b);
    this.spacing = spacings[spacings.length >> 1] ?? 1;
    this.valued = years.flatMap((year) => [...year.valued].flatMap((mark, index) => (mark === "1" ? [year.first + index] : [])));
    this.newest = this.valued.at(-1) ?? this.last;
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
    return (await json(this.health)).map(([first, last, station, kind, detail]) => ({ first, last, station, kind, detail }));
  }

  limit(variable) {
    return variable === "cc" ? 1 : Math.max(0.01, ...this.years.map((year) => year.limits[variable]));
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
    const found = Object.fromEntries(SERIES[kind].map((name) => [name, new Float32Array(this.days).fill(NaN)]));
    for (const [year, values] of await Promise.all(
      this.years.map(async (year) => [year, await floats(year[kind][Math.floor(index / year.group)])]),
    )) {
      SERIES[kind].forEach((name, variable) => {
        const at = ((index % year.group) * SERIES[kind].length + variable) * year.days;
        found[name].set(values.subarray(at, at + year.days), year.first - this.first);
      });
    }
    return found;
  }

  // Every station's or pair's dv/v, coarsely, as a function of (index, day from the first).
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
        first: period.first + column * step,
        days: Math.min(step, period.days - column * step),
        values: new Int8Array(files[number], 8 + (member * count + column) * lags, lags),
      }));
    });
  }

  // The percentage of each station's day that was used, or EMPTY, as a function of (station, day number).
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
