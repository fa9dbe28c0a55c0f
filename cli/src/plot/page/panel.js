// One chart, for the variables of one unit, and its legend.
"use strict";

// More marks than this are only ticks on the top edge, since lines would hide the curves.
const MOST_MARK_LINES = 80;
// uPlot finds no ticks for a range below about this share of the values' size.
const LEAST_RANGE = 1e-11;
// Enough to tell apart what a tolerance of 1e-6 does.
const VALUE_DIGITS = 7;
// Ticks are round, and this takes off only the noise of their arithmetic.
const TICK_DIGITS = 14;

// Text from a model goes into the page only through this, or another use of `textContent`.
function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// An axis whose numbers uPlot gets in a power of ten, since it has ticks only for everyday sizes.
class Axis {
  constructor(low, high, margin) {
    if (low > high) [low, high] = [0, 1];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const isEveryday = size < 1e-300 || (size >= 1 && size < 1e12);
    this.unit = isEveryday ? 1 : Number(`1e${Math.floor(Math.log10(size))}`);
    [low, high] = [low / this.unit, high / this.unit];
    const isFlat = high - low <= Math.max((0.5 * LEAST_RANGE * size) / this.unit, 1e-300);
    const room = isFlat ? 0.1 * Math.max(Math.abs(high), 1) : margin * (high - low);
    this.range = [low - room, high + room];
  }

  labels(ticks) {
    return ticks.map((tick) => format(tick * this.unit, TICK_DIGITS));
  }
}

class Panel {
  // `view` has the `span` of time that is shown and the `marks`, and hears what the user does.
  constructor(parent, variables, view) {
    this.view = view;
    this.x = this.y = new Axis(0, 1, 0);
    this.entries = variables.map((variable) => ({
      variable,
      curve: new Curve(variable.curve, variable.isDiscrete),
      reference: variable.reference && new Curve(variable.reference, variable.isDiscrete),
      valueCell: element("span", "value"),
      referenceCell: element("span", "reference", " "),
    }));
    // References come first, so that they lie under the run's curves.
    const references = this.entries.filter((entry) => entry.reference);
    this.curves = [...references.map((it) => it.reference), ...this.entries.map((it) => it.curve)];
    const pens = [
      ...references.map((it) => ({ stroke: it.variable.colour, width: 5, alpha: 0.3 })),
      ...this.entries.map((it) => ({ stroke: it.variable.colour, width: 1.4 })),
    ];

    this.chartBox = element("div", "chart");
    this.legend = element("ul", "legend");
    this.legend.append(...this.entries.map(legendLine));
    parent.appendChild(element("section", "panel")).append(this.chartBox, this.legend);
    const empty = [null, ...pens.map(() => [[], []])];
    this.chart = new uPlot(this.options(pens, variables[0].unit), empty, this.chartBox);
    this.hairline = this.chart.over.appendChild(element("div", "hairline"));
    this.hairline.hidden = true;
    this.listen(this.chart.over);
  }

  options(pens, unit) {
    const facets = [{ scale: "x" }, { scale: "y" }];
    const paths = uPlot.paths.linear();
    const axis = (name, label) => ({
      scale: name,
      label,
      labelSize: 18,
      labelFont: "12px system-ui, sans-serif",
      values: (_, ticks) => this[name].labels(ticks),
      grid: { stroke: "#eaeaea", width: 1 },
    });
    return {
      // In this mode each curve has its own times.
      mode: 2,
      width: 600,
      height: 200,
      padding: [12, 30, 0, 0],
      pxAlign: false,
      legend: { show: false },
      cursor: {
        x: false,
        y: false,
        points: { show: false },
        dataIdx: () => null,
        drag: { x: true, y: false, setScale: false, dist: 4 },
        bind: { dblclick: () => () => this.view.zoom() },
      },
      scales: { x: { time: false, range: () => this.x.range }, y: { range: () => this.y.range } },
      axes: [
        { ...axis("x", "time [s]"), size: 30, space: () => this.tickSpace() },
        // All panels have one width here, so that their times line up.
        { ...axis("y", unit ? `[${unit}]` : " "), size: () => this.view.labelWidth },
      ],
      series: [{}, ...pens.map((pen) => ({ ...pen, facets, paths, points: { show: false } }))],
      hooks: { setSelect: [() => this.zoomToSelection()], drawAxes: [() => this.drawMarks()] },
    };
  }

  tickSpace() {
    return Math.max(70, 20 + 8 * digitsAcross(this.view.span));
  }

  listen(over) {
    const timeOf = (event) => this.timeAt(event.clientX - over.getBoundingClientRect().left);
    over.addEventListener("mousemove", (event) => this.view.hover(timeOf(event), over.clientWidth));
    const onWheel = (event) => {
      // A pinch on a touchpad comes as scrolling with Ctrl.
      if (event.ctrlKey) this.view.zoomAround(timeOf(event), Math.exp(event.deltaY / 300));
      else if (event.shiftKey) this.view.move((event.deltaX + event.deltaY) / over.clientWidth);
      else return;
      event.preventDefault();
    };
    over.addEventListener("wheel", onWheel, { passive: false });
  }

  timeAt(left) {
    return this.chart.posToVal(left, "x") * this.x.unit;
  }

  zoomToSelection() {
    const { left, width } = this.chart.select;
    this.chart.setSelect({ left: 0, width: 0, top: 0, height: 0 }, false);
    if (width > 0) this.view.zoom([this.timeAt(left), this.timeAt(left + width)]);
  }

  // Takes the points of the view's span, and returns the width that its labels need.
  prepare() {
    const slices = Math.max(1, Math.ceil(this.chartBox.clientWidth * devicePixelRatio));
    this.points = this.curves.map((curve) => curve.points(this.view.span, slices));
    let [low, high] = [Infinity, -Infinity];
    for (const [, ys] of this.points) {
      for (const y of ys) if (y !== null) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
    this.x = new Axis(...this.view.span, 0);
    this.y = new Axis(low, high, 0.05);
    return 22 + 7.5 * digitsAcross(this.y.range.map((end) => end * this.y.unit));
  }

  draw(height) {
    const inUnit = (numbers, { unit }) => numbers.map((it) => (it === null ? null : it / unit));
    const data = this.points.map(([xs, ys]) => [inUnit(xs, this.x), inUnit(ys, this.y)]);
    this.legend.style.height = `${height}px`;
    this.chart.batch(() => {
      this.chart.setSize({ width: this.chartBox.clientWidth, height });
      this.chart.setData([null, ...data], false);
      for (const name of ["x", "y"]) {
        const [min, max] = this[name].range;
        this.chart.setScale(name, { min, max });
      }
    });
  }

  drawMarks() {
    const { ctx, bbox } = this.chart;
    const marks = this.view.marks;
    ctx.save();
    for (const time of marks) {
      const left = Math.round(this.chart.valToPos(time / this.x.unit, "x", true));
      ctx.fillStyle = "#fae4c3";
      if (marks.length <= MOST_MARK_LINES) ctx.fillRect(left, bbox.top, uPlot.pxRatio, bbox.height);
      ctx.fillStyle = "#e19628";
      ctx.fillRect(left, bbox.top - 6 * uPlot.pxRatio, uPlot.pxRatio, 6 * uPlot.pxRatio);
    }
    ctx.restore();
  }

  showValuesAt(time) {
    const [from, to] = this.view.span;
    this.hairline.hidden = !(time >= from && time <= to);
    this.hairline.style.left = `${(100 * (time - from)) / (to - from)}%`;
    const textOf = (curve) => {
      const sides = new Set(curve.at(time).map((value) => format(value, VALUE_DIGITS)));
      if (sides.size === 0) return "–";
      return (curve.isGuessedAt(time) ? "≈ " : "") + [...sides].join(" → ");
    };
    for (const { curve, reference, valueCell, referenceCell } of this.entries) {
      valueCell.textContent = textOf(curve);
      if (reference) referenceCell.textContent = `reference ${textOf(reference)}`;
    }
  }
}

// About how many characters a tick within this range has.
function digitsAcross([low, high]) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (!(high > low && Number.isFinite(size))) return 8;
  const [first, last] = [size, high / 20 - low / 20].map((it) => Math.floor(Math.log10(it)));
  const isExtreme = size < 1e-3 || size >= 1e10;
  return isExtreme ? first - last + 7 : 2 + Math.max(first, 0) + Math.max(1 - last, 0);
}

function legendLine({ variable, reference, valueCell, referenceCell }) {
  const line = element("li", "");
  line.title = variable.description;
  line.appendChild(element("span", "stroke")).style.background = variable.colour;
  line.append(element("span", "name", variable.name), valueCell);
  if (reference) line.append(referenceCell);
  return line;
}
