// CSV downloads, made in the browser from the values that it shows.

import { isoTime } from "./calendar.js";
import { make } from "./dom.js";

// Quoted, and kept from being taken for a formula or a number.
const text = (value) => `"${value.replace(/^[=+\-@\t\r]|^\d*\.\d+([eE][+-]?\d+)?$/, "'$&").replaceAll('"', '""')}"`;
const number = (value) => (Number.isFinite(value) ? Number(value.toPrecision(7)) : "");

async function stationLines(site, index) {
  const [[name, latitude, longitude], s] = [site.stations[index], await site.series("stations", index)];
  const line = (d) => [isoTime(site.first + d), text(name), latitude, longitude, ...[s.dvv, s.cc, s.error, s.pairs, s.sharp, s.sharpError].map((v) => number(v[d]))];
  return [...s.dvv.keys()].filter((d) => s.pairs[d] > 0 || Number.isFinite(s.sharp[d])).map(line);
}

async function pairLines(site, index) {
  const [ends, s] = [site.pairs[index].slice(2, 4).map(text), await site.series("pairs", index)];
  const line = (d) => [isoTime(site.first + d), ...ends, ...[s.dvv, s.raw, s.cc, s.error].map((v) => number(v[d])), site.flagText(s.flag[d])];
  return [...s.dvv.keys()].filter((d) => !(s.flag[d] & site.flags.no_data)).map(line);
}

const KINDS = {
  stations: ["date,station,latitude,longitude,dvv_percent,cc,error_percent,pairs,sharp_percent,sharp_error_percent", stationLines],
  pairs: ["date,source,receiver,dvv_percent,raw_percent,cc,error_percent,flag", pairLines],
  alerts: [
    "date,station,change_percent,significance,basis,health",
    (site, index) => [site.alerts[index]].map((a) => [isoTime(a.day), text(a.station), a.change_percent, a.significance, text(a.basis), text(a.health)]),
  ],
};

export function csvButton(label, site, kind, indices) {
  const [heading, lines] = KINDS[kind];
  const button = make("button", {}, label);
  button.onclick = async () => {
    const parts = [`${heading}\n`];
    button.ariaBusy = "true";
    for (const index of indices) parts.push((await lines(site, index)).map((cells) => `${cells.join(",")}\n`).join(""));
    const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
    make("a", { href, download: `${kind}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    button.ariaBusy = "false";
  };
  return button;
}
