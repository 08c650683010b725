// What is known against a station's instrument, and how old its data is.

import { calendar, dateOnly, isoDate } from "./calendar.js";
import { counted } from "./dom.js";

export const holds = (finding, day) => finding.first <= day && day <= finding.last;
export const spanText = ({ first, last }) => [...new Set([first, last].map(dateOnly))].join(" to ");
export const ageOf = (day) => Math.floor(Date.now() / 864e5) - Math.floor(day / calendar.perDay);
export const dated = (day) => `${isoDate(day)}${ageOf(day) > 2 ? ` (${counted(ageOf(day), "day")} ago)` : ""}`;

// Whether the whole network has stopped, by the visitor's clock. The newest day is yesterday at best.
export const hasStopped = (site) => ageOf(site.last) > site.silent_days + site.spacing / calendar.perDay;

// { text, found } about these stations on a day.
export function healthOn(site, findings, names, day) {
  const own = findings.filter((one) => names.includes(one.station) && holds(one, day));
  const silent = site.silent.filter(([name, last]) => names.includes(name) && day > last);
  const of = (name) => (names.length > 1 ? `${name}, ` : "");
  const said = [
    ...own.map((one) => `${of(one.station)}${one.kind}: ${one.detail}`),
    ...silent.map(([name, last]) => `${of(name)}no usable data since ${isoDate(last)}`),
  ];
  const nothing = site.source === "recordings" ? "nothing found" : "nothing found, but the recordings were not seen";
  return { text: `Health on ${isoDate(day)}: ${said.join("; ") || nothing}`, found: said.length > 0 };
}
