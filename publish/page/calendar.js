// The page counts time in stacks since 1970. A stack is a day unless the settings make it shorter; either is called `day`.

export const calendar = { perDay: 1, noun: "day" };

export function setCalendar(stackS) {
  Object.assign(calendar, { perDay: 86400 / stackS, noun: { 86400: "day", 3600: "hour" }[stackS] ?? "stack" });
}

export const startOf = (day) => new Date(Math.round((day * 864e5) / calendar.perDay));

// As the exported files have it, and as people read it.
export const isoTime = (day) => startOf(day).toISOString().slice(0, calendar.perDay === 1 ? 10 : 19);
export const isoDate = (day) => isoTime(day).slice(0, 16).replace("T", " ");
export const dateOnly = (day) => isoTime(day).slice(0, 10);
export const parseDate = (text) => Math.floor((Date.parse(/T[\d:]+$/.test(text) ? `${text}Z` : text) * calendar.perDay) / 864e5);

// Round dates between two, with their labels: `most` at most.
export function dateTicks(first, last, most) {
  const { perDay } = calendar;
  const every = (step) => Array.from({ length: Math.floor(last / step) - Math.ceil(first / step) + 1 }, (_, n) => (Math.ceil(first / step) + n) * step);
  const fits = (step) => Number.isInteger(step) && (last - first + 1) / step <= most;
  const hourly = [1, 2, 3, 6, 12].map((hours) => (hours * perDay) / 24).find(fits);
  if (hourly) return every(hourly).map((day) => [day, day % perDay ? isoDate(day).slice(11) : dateOnly(day)]);
  const daily = [1, 2, 7, 14].map((days) => days * perDay).find(fits);
  if (daily) return every(daily).map((day) => [day, dateOnly(day)]);
  const step = [1, 2, 3, 6, 12, 24, 60].find((months) => (last - first + 1) / perDay / 30.4 / months <= most) ?? 120;
  const starts = (date) => date.getUTCDate() === 1 && (date.getUTCFullYear() * 12 + date.getUTCMonth()) % step === 0;
  return every(perDay).filter((day) => starts(startOf(day))).map((day) => [day, dateOnly(day).slice(0, step < 12 ? 7 : 4)]);
}
