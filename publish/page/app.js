// The page's state, and what follows when it changes.

import { readAddress, writeAddress } from "./address.js";
import { calendar, isoDate } from "./calendar.js";
import { legend, scale } from "./colours.js";
import { openSite } from "./data.js";
import { networkDetail, pairDetail, stationDetail } from "./detail.js";
import { byId, counted, fixed, hint, link, make, signed } from "./dom.js";
import { dated, hasStopped } from "./health.js";
import { MapView } from "./map.js";
import { TABS } from "./tabs.js";

const LABELS = { dvv: ["dv/v", "%"], cc: ["correlation C", ""], error: ["one-sigma error", "%"], resolution: ["resolution", ""] };
const isChange = (variable) => ["sharp", "dvv"].includes(variable);
const [FRAME_MS, RECENT_DAYS] = [90, 7];

window.addEventListener("unhandledrejection", ({ reason }) => Object.assign(byId("problem"), { hidden: false, textContent: reason.message }));

const site = await openSite().catch((error) => {
  Object.assign(byId("problem"), { hidden: false, textContent: "The results could not be loaded. This page must come from a web server, such as `codawatch serve`." });
  throw error;
});
const state = await readAddress(site, Object.keys(TABS));
const shown = {};
let detail, addressTimer;

const map = new MapView(byId("map"), site, {
  moved: (view) => set({ view }),
  picked: (station) => station !== null && set({ station, pair: null }),
  hovered: showPointer,
});

function set(changes, reveal = false) {
  Object.assign(state, changes);
  state.day = Math.max(site.first, Math.min(site.last, state.day));
  // Browsers limit how often the address may change.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => writeAddress(site, state), 150);
  if (reveal) byId(state.station === null ? "map-card" : "detail").scrollIntoView({ block: "nearest" });
  return render();
}

// Makes a part anew if its key has changed, unless it changes again while the files are on their way.
async function refresh(part, key, load, apply) {
  if (shown[part] === key) return;
  shown[part] = key;
  try {
    const loaded = await load();
    if (shown[part] === key) apply(loaded);
  } catch (error) {
    shown[part] = undefined;
    throw error;
  }
}

let rendering = 0;
async function render() {
  const { day, variable, station, pair, tab } = state;
  document.body.ariaBusy = String(++rendering > 0);
  Object.assign(byId("slider"), { value: day - site.first, ariaValueText: isoDate(day) });
  byId("date").value = isoDate(day);
  byId("station").value = station ?? "";
  document.querySelector(`[name=variable][value=${variable}]`).checked = true;
  for (const button of byId("tabs").children) button.ariaPressed = String(button.dataset.tab === tab);
  map.view = state.view ?? map.whole;
  try {
    await Promise.all([
      refresh("map", `${variable} ${day}`, () => (site.years.length ? site.map(variable, day) : null), (values) => showMap(values, variable, day)),
      refresh("detail", `${station} ${pair}`, () => loadDetail(station, pair), showDetail),
      refresh("tab", tab === "health" ? `${tab} ${day}` : tab, () => TABS[tab](site, set, day), (nodes) => byId("tab").replaceChildren(...nodes)),
    ]);
    map.draw(state);
    for (const canvas of document.querySelectorAll(".chart")) canvas.draw(state.day);
    byId("reading")?.replaceChildren(detail.reading(state.day));
    const health = detail?.health?.(state.day);
    if (health) Object.assign(byId("health"), { textContent: health.text, className: health.found ? "notice" : "hint" });
  } finally {
    document.body.ariaBusy = String(--rendering > 0);
  }
}

function showMap(values, variable, day) {
  const colours = scale(variable, isChange(variable) ? -site.limit(variable) : 0, site.limit(variable));
  map.setValues(values, colours);
  const sharp = [`dv/v, ${calendar.noun} by ${calendar.noun}${day > site.last - site.provisional ? " (provisional)" : ""}`, "%"];
  byId("legend").replaceChildren(legend(colours, ...(LABELS[variable] ?? sharp)));
}

async function loadDetail(station, pair) {
  if (station !== null) await site.loadPairs();
  if (!site.years.length) return { nodes: [make("h2", {}, "No dv/v yet"), hint(`The record needs ${counted(site.days_needed, "more day")}.`)] };
  if (pair !== null) return pairDetail(site, set, station, pair);
  return station === null ? networkDetail(site, set) : stationDetail(site, set, station);
}

function showDetail(loaded) {
  const hadFocus = byId("detail").contains(document.activeElement);
  detail = loaded;
  byId("detail").replaceChildren(...loaded.nodes);
  if (hadFocus) byId("detail").querySelector("button")?.focus({ preventScroll: true });
}

function showPointer(station, longitude, latitude) {
  const format = (value) => (isChange(state.variable) ? signed(value) : `${fixed(value)}${LABELS[state.variable][1]}`);
  let text = "";
  if (station !== null) text = `${site.stations[station][0]}: ${format(map.values?.stations[station])}`;
  else if (map.values && longitude !== undefined) {
    const { west, east, south, north, rows, columns } = map.values.grid;
    const [row, column] = [((latitude - south) / (north - south)) * rows, ((longitude - west) / (east - west)) * columns].map(Math.floor);
    const value = row >= 0 && row < rows && column >= 0 && column < columns ? map.values.cell(row, column) : NaN;
    text = Number.isNaN(value) ? "" : format(value);
  }
  byId("pointer").value = text;
}

let playing = null;
async function togglePlay() {
  const mine = (playing = playing ? null : {});
  Object.assign(byId("play"), { textContent: mine ? "Pause" : "Play", ariaPressed: String(Boolean(mine)) });
  const next = () => site.snap(Math.min(site.last, state.day + 1), state.day);
  const atEnd = () => state.day >= site.newest;
  if (mine && atEnd()) await set({ day: site.snap(site.first) });
  while (mine && playing === mine) {
    await new Promise((resume) => setTimeout(resume, FRAME_MS));
    if (playing === mine) await (atEnd() ? togglePlay() : set({ day: next() }));
  }
}

function showNotices() {
  const notice = (kind, ...content) => byId("notices").append(make("p", { className: `notice ${kind}` }, ...content));
  const details = (tab = "alerts") => link("Details", () => set({ tab }).then(() => byId("more").scrollIntoView()));
  const names = (all) => all.slice(0, 4).join(", ") + (all.length > 4 ? ` and ${all.length - 4} more` : "");
  const recent = site.alerts.filter((alert) => alert.day > site.last - RECENT_DAYS * calendar.perDay);
  if (recent.length) notice("alert", `Sudden change in the ${RECENT_DAYS} days to ${isoDate(site.last)} at ${names([...new Set(recent.map((a) => a.station))])}. `, details());
  if (site.years.length && !site.valued.length) notice("", "No value can be trusted, so no station has a series. Each pair shows its flags. ", details("pairs"));
  else if (site.last - site.newest > site.spacing) notice("", `No station has a value after ${isoDate(site.newest)}.`);
  if (site.doubted) notice("", `On the newest ${calendar.noun}, ${counted(site.doubted, "pair")} may be wrong: see their flags. `, details("pairs"));
  if (site.clocks.length) notice("", `The clock seems to be off at ${names(site.clocks.map(([name, error]) => `${name} (${error} s)`))}.`);
  if (site.silent.length) notice("", `No recent data from ${names(site.silent.map(([name]) => name))}. `, details());
  if (hasStopped(site)) notice("", `The record ends on ${dated(site.last)}.`);
}

const band = site.source === "series" ? "" : `${site.band_hz.join("–")} Hz · `;
document.title = byId("title").textContent = site.title;
byId("facts").textContent =
  `${counted(site.stations.length, "station")} · ${counted(site.pair_count, "pair")} · ${band}` +
  `data up to ${dated(site.last)} · updated ${site.updated.slice(0, 16).replace("T", " ")} UTC`;
byId("credit").textContent = `${site.credit} Coastlines: GSHHG (Wessel and Smith). Made with codawatch ${site.version}.`;
byId("station").append(make("option", { value: "" }, "All stations"), ...site.stations.map(([name], index) => make("option", { value: index }, name)));
byId("station").onchange = ({ target }) => set({ station: target.value === "" ? null : Number(target.value), pair: null });
for (const input of document.querySelectorAll("[name=variable]")) input.parentElement.hidden = !site.variables.includes(input.value);
document.querySelector("[value=sharp] + span").textContent = `By ${calendar.noun}`;
if (site.hasSharp && site.current_days > 1 && site.source !== "series") document.querySelector("[value=dvv] + span").textContent = counted(site.current_days, calendar.noun);
byId("variables").onchange = ({ target }) => set({ variable: target.value });
byId("slider").max = site.days - 1;
byId("slider").oninput = ({ target }) => set({ day: site.snap(site.first + Number(target.value), state.day) });
byId("play").onclick = togglePlay;
byId("zoom-in").onclick = () => map.zoom(1.6);
byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
byId("zoom-all").onclick = () => set({ view: null });
for (const button of byId("tabs").children) button.onclick = () => set({ tab: button.dataset.tab });
byId("variant").append(...site.variants.map(({ variant }) => make("option", { value: variant }, variant)));
Object.assign(byId("variant"), { hidden: site.variants.length < 2, value: site.variant });
byId("variant").onchange = ({ target }) => {
  clearTimeout(addressTimer);
  writeAddress(site, state, target.value);
  location.reload();
};
window.onhashchange = async () => {
  if ((new URLSearchParams(location.hash.slice(1)).get("variant") ?? site.variant) !== site.variant) location.reload();
  else set(await readAddress(site, Object.keys(TABS)));
};
window.onresize = render;
showNotices();
await render();
