// The page as a whole: the lists, what is shown, the span of time and the cursor.
"use strict";

// As in the other plots.
const COLOURS = [
  "#006bb4", "#d54a00", "#009669", "#be50a0", "#56b4e9", "#c8a500",
  "#6441a5", "#1e1e1e", "#8c563c", "#82be32", "#969696",
];
const MOST_CURVES = 100;
// A longer list makes typing slow, and is searched, not read.
const MOST_LISTED = 500;
const LEAST_PANEL_HEIGHT = 190;
// How near the pointer must come to an event for the cursor to take its time.
const SNAP_PIXELS = 4;
// Events are marked in so many slices of the span: about one for each pixel.
const MARK_SLICES = 1200;

const byId = (id) => document.getElementById(id);

class View {
  constructor({ title, notes, extent, variables, events }) {
    document.title = byId("title").textContent = title;
    byId("notes").textContent = notes.join(" · ");
    const [start = 0, end = 1] = extent;
    const room = end > start ? 0 : 0.1 * Math.max(Math.abs(start), 1);
    this.span = this.extent = [start - room, end + room];
    this.variables = variables;
    this.events = events.map((event) => ({ ...event, times: block(event.times), isShown: true }));
    // `indicator 2` comes before `indicator 10`.
    const { compare } = new Intl.Collator("en", { numeric: true });
    this.events.sort((a, b) => compare(a.name, b.name));
    this.panels = [];
    this.marks = [];
    this.labelWidth = 50;
    // At first, as many as there are colours.
    variables.slice(0, COLOURS.length).forEach((variable) => (variable.isShown = true));

    byId("search").addEventListener("input", () => this.list());
    byId("show-found").addEventListener("click", () => this.showOnly(this.found(variables)));
    byId("hide-all").addEventListener("click", () => this.showOnly([]));
    byId("zoom-out").addEventListener("click", () => this.zoom());
    addEventListener("resize", () => this.drawSoon());
    this.list();
    this.arrange();
  }

  // Those whose name or description has all the words of the search. A `*` also parts words.
  found(items) {
    const words = byId("search").value.toLowerCase().split(/[\s*]+/);
    return items.filter((item) => {
      item.searched ??= `${item.name} ${item.description ?? ""}`.toLowerCase();
      return words.every((word) => item.searched.includes(word));
    });
  }

  list() {
    const fill = (id, items, lineOf) => {
      const found = this.found(items);
      const lines = found.slice(0, MOST_LISTED).map(lineOf);
      const more = found.length - lines.length;
      if (more > 0) lines.push(element("li", "faint", `${more} more; search to find them`));
      if (found.length === 0) lines.push(element("li", "faint", "None"));
      byId(id).replaceChildren(...lines);
    };
    fill("variables", this.variables, (variable) => {
      const difference = variable.difference && `Δ ${variable.difference}`;
      const detail = [variable.unit, difference].filter(Boolean).join(" · ");
      return choice(variable, detail, () => this.arrange());
    });
    fill("events", this.events, (event) => {
      const line = choice(event, String(event.count), () => this.draw());
      for (const [sign, title] of [["‹", "Previous"], ["›", "Next"]]) {
        const button = Object.assign(element("button", "", sign), { title });
        button.addEventListener("click", () => this.goTo(event, title === "Next"));
        line.append(button);
      }
      return line;
    });
  }

  showOnly(variables) {
    this.variables.forEach((variable) => (variable.isShown = false));
    variables.slice(0, MOST_CURVES).forEach((variable) => (variable.isShown = true));
    this.list();
    this.arrange();
  }

  // Makes a panel for each unit, and one for discrete variables that have none.
  arrange() {
    const groups = new Map();
    for (const variable of this.variables.filter((it) => it.isShown)) {
      const key = variable.unit || variable.isDiscrete;
      if (!groups.has(key)) groups.set(key, []);
      variable.colour = COLOURS[groups.get(key).length % COLOURS.length];
      groups.get(key).push(variable);
    }
    this.panels.forEach((panel) => panel.chart.destroy());
    byId("panels").replaceChildren();
    this.panels = [...groups.values()].map((group) => new Panel(byId("panels"), group, this));
    this.draw();
  }

  draw() {
    const share = Math.floor(byId("panels").clientHeight / this.panels.length);
    this.marks = this.findMarks();
    this.labelWidth = Math.max(50, ...this.panels.map((panel) => panel.prepare()));
    this.panels.forEach((panel) => panel.draw(Math.max(share, LEAST_PANEL_HEIGHT)));
    if (this.time !== undefined) this.putCursor(this.time);
  }

  // A wheel sends several events for each frame.
  drawSoon() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  findMarks() {
    const [from, to] = this.span;
    const slices = new Map();
    const width = (to - from) / MARK_SLICES;
    for (const { times } of this.events.filter((event) => event.isShown)) {
      for (let index = firstFrom(times, from); times[index] <= to; ) {
        const slice = Math.floor((times[index] - from) / width);
        slices.set(slice, times[index]);
        index = Math.max(index + 1, firstFrom(times, from + (slice + 1) * width));
      }
    }
    return [...slices.values()];
  }

  // Shows this span, moved into the run if it sticks out.
  zoom([from, to] = this.extent) {
    const [start, end] = this.extent;
    const least = LEAST_RANGE * Math.max(Math.abs(from), Math.abs(to), LEAST_RANGE * (end - start));
    const length = Math.max(to - from, least);
    const first = Math.max(start, Math.min(from, end - length));
    this.span = [first, from + length >= end ? end : Math.min(first + length, end)];
    this.drawSoon();
  }

  zoomAround(time, factor) {
    this.zoom(this.span.map((end) => time + factor * (end - time)));
  }

  move(share) {
    const [from, to] = this.span;
    this.zoom([from + share * (to - from), to + share * (to - from)]);
  }

  // The cursor takes the time of an event that is near, or else of the nearest row.
  hover(time, pixels) {
    const reach = (SNAP_PIXELS * (this.span[1] - this.span[0])) / pixels;
    const events = this.events.filter((event) => event.isShown).map((event) => event.times);
    const rows = this.panels.flatMap((panel) => panel.entries.map((entry) => entry.curve.times));
    // A constant has only two rows, which would hold the cursor at the ends.
    const changing = rows.filter((times) => times.length > 2);
    const event = nearest(events, time, [time - reach, time + reach]);
    this.putCursor(event ?? nearest(changing, time, this.span) ?? time);
  }

  goTo({ times }, isForward) {
    const now = this.time ?? (isForward ? -Infinity : Infinity);
    const time = times[isForward ? firstFrom(times, now, true) : firstFrom(times, now) - 1];
    if (time === undefined) return;
    const [from, to] = this.span;
    if (time < from || time > to) this.zoom([time - (to - from) / 2, time + (to - from) / 2]);
    this.putCursor(time);
  }

  putCursor(time) {
    this.time = time;
    const causes = this.events.filter(({ times }) => times[firstFrom(times, time)] === time);
    byId("time").textContent = `time ${format(time, TICK_DIGITS)} s`;
    byId("causes").textContent = causes.map((event) => event.name).join(" · ");
    this.panels.forEach((panel) => panel.showValuesAt(time));
  }
}

// A line of a list, with a box that shows or hides its variable or event.
function choice(item, detail, onChange) {
  const box = Object.assign(element("input", ""), { type: "checkbox", checked: item.isShown });
  box.addEventListener("change", () => {
    item.isShown = box.checked;
    onChange();
  });
  const label = Object.assign(element("label", ""), { title: item.description ?? "" });
  label.append(box, element("span", "name", item.name), element("span", "faint", detail));
  const line = element("li", "");
  line.append(label);
  return line;
}

const view = new View(JSON.parse(byId("contents").textContent));
