// The map: coastlines, the day's grid, stations and events, on a canvas that pans and zooms.

import { calendar } from "./calendar.js";
import { picture } from "./colours.js";
import { surface, ticks } from "./dom.js";

const [LAND, WATER, INK] = ["#eeebe3", "#d9e5ee", "#1d242c"];
const EVENT_DAYS = 30;

export class MapView {
  // `on` has moved(view), picked(station) and hovered(station, longitude, latitude).
  constructor(canvas, site, on) {
    Object.assign(this, { canvas, site, on });
    const [west, east, south, north] = site.box;
    this.whole = { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 };
    this.squeeze = Math.max(0.02, Math.cos((this.whole.y * Math.PI) / 180));
    this.listen();
  }

  // Pixels for each degree of latitude.
  get pixels() {
    const [west, east, south, north] = this.site.box;
    const { clientWidth, clientHeight } = this.canvas;
    return 0.92 * this.view.zoom * Math.min(clientWidth / ((east - west) * this.squeeze), clientHeight / (north - south));
  }

  projection() {
    const { pixels, view, squeeze } = this;
    const [x, y] = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    return (longitude, latitude) => [x + (longitude - view.x) * squeeze * pixels, y - (latitude - view.y) * pixels];
  }

  degrees(x, y) {
    const { clientWidth, clientHeight } = this.canvas;
    return [this.view.x + (x - clientWidth / 2) / this.squeeze / this.pixels, this.view.y - (y - clientHeight / 2) / this.pixels];
  }

  pan(right, down) {
    const [west, east, south, north] = this.site.box;
    const x = Math.min(east, Math.max(west, this.view.x - right / this.squeeze / this.pixels));
    this.on.moved({ ...this.view, x, y: Math.min(north, Math.max(south, this.view.y + down / this.pixels)) });
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const zoom = Math.min(200, Math.max(0.7, this.view.zoom * factor));
    const [longitude, latitude] = this.degrees(x, y);
    const kept = this.view.zoom / zoom;
    this.on.moved({ x: longitude + (this.view.x - longitude) * kept, y: latitude + (this.view.y - latitude) * kept, zoom });
  }

  nearest(x, y, within) {
    const project = this.projection();
    const gaps = this.site.stations.map(([, latitude, longitude]) => {
      const at = project(longitude, latitude);
      return Math.hypot(at[0] - x, at[1] - y);
    });
    const least = gaps.reduce((a, b) => Math.min(a, b));
    return least <= within ? gaps.indexOf(least) : null;
  }

  listen() {
    const { canvas } = this;
    const down = new Map();
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      travelled = down.size ? Infinity : 0;
      down.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
      const before = down.get(pointerId);
      if (!before) return this.on.hovered(this.nearest(x, y, 9), ...this.degrees(x, y));
      const other = [...down].find(([id]) => id !== pointerId)?.[1];
      const gap = (point) => Math.max(1, Math.hypot(point[0] - other[0], point[1] - other[1]));
      if (other) this.zoom(gap([x, y]) / gap(before), ...other);
      else this.pan(x - before[0], y - before[1]);
      travelled += Math.hypot(x - before[0], y - before[1]);
      down.set(pointerId, [x, y]);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      if (down.delete(event.pointerId) && travelled < 8 && event.type === "pointerup") {
        this.on.picked(this.nearest(event.offsetX, event.offsetY, 22));
      }
    };
    canvas.onpointerleave = () => this.on.hovered(null);
    const wheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [50, 0], ArrowRight: [-50, 0], ArrowUp: [0, 50], ArrowDown: [0, -50] }[event.key];
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
      if (event.ctrlKey || event.metaKey || !(step || factor)) return;
      event.preventDefault();
      if (step) this.pan(...step);
      else this.zoom(factor);
    };
  }

  // `values` is what Site.map gives, or null while the record is too short.
  setValues(values, colours) {
    Object.assign(this, { values, colours });
    const colourAt = (x, y) => {
      const value = values.cell(values.grid.rows - 1 - y, x);
      return Number.isNaN(value) ? null : colours.colour(value);
    };
    this.image = values && picture(values.grid.columns, values.grid.rows, colourAt);
  }

  draw(state) {
    this.view = state.view ?? this.whole;
    const { context, width, height } = surface(this.canvas);
    const project = this.projection();
    const trace = (points) => {
      context.beginPath();
      let drawing = false;
      for (const point of points) {
        if (point) context[drawing ? "lineTo" : "moveTo"](...project(...point));
        drawing = Boolean(point);
      }
    };
    context.fillStyle = WATER;
    context.fillRect(0, 0, width, height);
    for (const shore of this.site.shores) {
      trace(shore.points.filter(Boolean));
      context.fillStyle = shore.land ? LAND : WATER;
      context.fill();
    }
    if (this.image) {
      const { west, east, south, north } = this.values.grid;
      const [[left, top], [right, bottom]] = [project(west, north), project(east, south)];
      context.drawImage(this.image, left, top, right - left, bottom - top);
    }
    Object.assign(context, { strokeStyle: "#66717c", lineWidth: 0.7 });
    for (const shore of this.site.shores) {
      trace(shore.points);
      context.stroke();
    }
    this.drawGraticule(context, width, height, project);
    this.site.pairs.forEach(([a, b], index) => {
      if (a !== state.station && b !== state.station) return;
      trace([a, b].map((end) => [this.site.stations[end][2], this.site.stations[end][1]]));
      Object.assign(context, index === state.pair ? { strokeStyle: INK, lineWidth: 2.5 } : { strokeStyle: "#1d242c66", lineWidth: 1 });
      context.stroke();
    });
    this.drawStations(context, project, state);
    this.drawEvents(context, project, state.day);
  }

  drawGraticule(context, width, height, project) {
    const [[west, north], [east, south]] = [this.degrees(0, 0), this.degrees(width, height)];
    const label = (value, sides) => `${Number(Math.abs(value).toFixed(5))}°${sides[Number(value < 0)]}`;
    for (const longitude of ticks(west, east, width / 110)) {
      const [x] = project(longitude, 0);
      context.fillStyle = "#1d242c14";
      context.fillRect(x, 0, 1, height);
      context.fillStyle = "#56616e";
      context.fillText(label(((longitude + 540) % 360) - 180, "EW"), x + 3, height - 4);
    }
    for (const latitude of ticks(south, north, height / 90)) {
      const [, y] = project(0, latitude);
      context.fillStyle = "#1d242c14";
      context.fillRect(0, y, width, 1);
      context.fillStyle = "#56616e";
      if (y < height - 18) context.fillText(label(latitude, "NS"), 3, y - 3);
    }
  }

  drawStations(context, project, state) {
    const apart = (this.site.spacing_km / 111.2) * this.pixels;
    const size = Math.max(1.1, Math.min(7, apart / 6));
    const alerted = new Set(this.site.alerts.filter((a) => a.day <= state.day && state.day < a.day + 7 * calendar.perDay).map((a) => a.station));
    context.textAlign = "center";
    this.site.stations.forEach(([name, latitude, longitude], index) => {
      const [x, y] = project(longitude, latitude);
      const [value, chosen] = [this.values?.stations[index] ?? NaN, index === state.station];
      const r = chosen ? Math.max(size * 1.4, 7) : size;
      context.beginPath();
      for (const [across, down] of [[0, -1.1], [1, 0.7], [-1, 0.7]]) context.lineTo(x + r * across, y + r * down);
      context.closePath();
      context.fillStyle = Number.isNaN(value) ? "#8b939c" : `rgb(${this.colours.colour(value)})`;
      Object.assign(context, { strokeStyle: r < 2 ? "#1d242c88" : INK, lineWidth: chosen ? 2.2 : Math.min(1, r / 4) });
      context.fill();
      context.stroke();
      if (alerted.has(name)) {
        context.beginPath();
        context.arc(x, y, r + Math.min(5, r), 0, 7);
        Object.assign(context, { strokeStyle: INK, lineWidth: Math.min(1.5, r / 2) });
        context.stroke();
      }
      if (chosen || apart > 62) {
        Object.assign(context, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: INK, lineJoin: "round" });
        for (const paint of ["strokeText", "fillText"]) context[paint](name, x, y - r - 8, 120);
      }
    });
  }

  // An event appears on its day, and fades over the month after.
  drawEvents(context, project, day) {
    for (const event of this.site.events) {
      const age = (day - Math.floor(event.day)) / calendar.perDay;
      if (event.latitude === null || age < 0) continue;
      const [x, y] = project(event.longitude, event.latitude);
      const r = Math.max(6, 1.7 * (event.magnitude ?? 5)) * (age < EVENT_DAYS ? 1 : 0.7);
      context.beginPath();
      for (let tip = 0; tip < 10; tip++) {
        const [reach, turn] = [tip % 2 ? 0.42 * r : r, (tip * Math.PI) / 5];
        context.lineTo(x + reach * Math.sin(turn), y - reach * Math.cos(turn));
      }
      context.closePath();
      Object.assign(context, { fillStyle: "#ffd23f", strokeStyle: INK, lineWidth: 1, globalAlpha: Math.max(0.55, 1 - age / EVENT_DAYS / 2) });
      context.fill();
      context.stroke();
    }
    context.globalAlpha = 1;
  }
}
