// The view as the address's fragment, so that a link restores it.

import { isoTime, parseDate } from "./calendar.js";

const pairName = (pair) => pair.slice(2, 4).join("_") + (pair[9] ?? "");

export async function readAddress(site, tabs) {
  const given = new URLSearchParams(location.hash.slice(1));
  if (given.has("pair")) await site.loadPairs();
  const found = (index) => (index < 0 ? null : index);
  const pair = found(site.pairs.findIndex((each) => pairName(each) === given.get("pair")));
  const station = found(site.stations.findIndex(([name]) => name === given.get("station")));
  const [x, y, zoom] = (given.get("view") ?? "").split(",").map(Number);
  const day = parseDate(given.get("date"));
  return {
    day: Number.isInteger(day) ? Math.max(site.first, Math.min(site.last, day)) : site.newest,
    variable: site.variables.find((name) => name === given.get("show")) ?? site.variables[0],
    station: station ?? (pair === null ? null : site.pairs[pair][0]),
    pair,
    view: Math.abs(x) <= 720 && Math.abs(y) <= 90 && zoom >= 0.5 && zoom <= 200 ? { x, y, zoom } : null,
    tab: tabs.find((name) => name === given.get("tab")) ?? tabs[0],
  };
}

export function writeAddress(site, state, variant = site.variant) {
  const parts = {
    variant: site.variants.length > 1 ? variant : null,
    date: isoTime(state.day),
    show: state.variable,
    station: site.stations[state.station]?.[0],
    pair: state.pair === null ? null : pairName(site.pairs[state.pair]),
    view: state.view && [state.view.x, state.view.y, state.view.zoom].map((value) => value.toFixed(5)).join(),
    tab: state.tab,
  };
  history.replaceState(null, "", `#${new URLSearchParams(Object.entries(parts).filter(([, value]) => value))}`);
}
