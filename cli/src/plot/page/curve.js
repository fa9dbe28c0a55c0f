// The numbers of the page: decoding, searching and thinning.
"use strict";

const decodedBlocks = new Map();

function block(place) {
  if (!decodedBlocks.has(place)) {
    const text = document.getElementById(`block-${place}`).textContent;
    // Browsers from before 2025 have only the slower way.
    const bytes = Uint8Array.fromBase64?.(text) ?? bytesOf(atob(text));
    decodedBlocks.set(place, new Float64Array(bytes.buffer, 0, bytes.length / 8));
  }
  return decodedBlocks.get(place);
}

function bytesOf(text) {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

// The index of the first time that is not before this one, or with `isStrict` that is after it.
function firstFrom(times, time, isStrict = false) {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time || (isStrict && times[middle] === time)) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Of all the times in these lists that are within the bounds, the nearest.
function nearest(lists, time, [from, to]) {
  let best;
  for (const times of lists) {
    const next = firstFrom(times, time);
    for (const candidate of [times[next - 1], times[next]]) {
      const isNearer = best === undefined || Math.abs(candidate - time) < Math.abs(best - time);
      if (candidate >= from && candidate <= to && isNearer) best = candidate;
    }
  }
  return best;
}

function format(number, digits) {
  const rounded = Number(number.toPrecision(digits));
  const isExtreme = rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e10);
  const text = isExtreme ? rounded.toExponential() : String(rounded);
  // A large whole number, such as a count, keeps all its digits.
  return Number.isInteger(number) && Math.abs(number) < 1e10 ? String(number) : text;
}

class Curve {
  constructor([times, values, isThinned], isDiscrete) {
    this.times = block(times);
    this.values = block(values);
    this.isDiscrete = isDiscrete;
    this.isThinned = isThinned;
  }

  // Whether the value at this time is a guess, since a row there may have been left out.
  isGuessedAt(time) {
    return this.isThinned && this.times[firstFrom(this.times, time)] !== time;
  }

  // The values just before and just after a time, or none if the curve does not reach it.
  at(time) {
    const { times, values } = this;
    const next = firstFrom(times, time);
    if (times[next] === time) return [values[next], values[firstFrom(times, time, true) - 1]];
    if (next === 0 || next === times.length) return [];
    const [before, after] = [values[next - 1], values[next]];
    const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
    const value = this.isDiscrete || before === after ? before : before + share * (after - before);
    return [value, value];
  }

  // The points to draw: the first, lowest, highest and last in each slice of the span. With a slice
  // for each pixel they look like all (M4; Jugel et al. 2014). A value of null is a gap.
  points([from, to], slices) {
    const { times, values } = this;
    const [xs, ys] = [[], []];
    const add = (time, value) => {
      if (this.isDiscrete && ys.length > 0 && ys.at(-1) !== value) {
        xs.push(time);
        ys.push(ys.at(-1));
      }
      xs.push(time);
      ys.push(Number.isFinite(value) ? value : null);
    };
    const addEdge = (time) => {
      const [value] = times[firstFrom(times, time)] === time ? [] : this.at(time);
      if (value !== undefined) add(time, value);
    };

    addEdge(from);
    let first = firstFrom(times, from);
    for (let slice = 1; slice <= slices; slice++) {
      const bound = slice === slices ? to : from + ((to - from) * slice) / slices;
      const end = firstFrom(times, bound, true);
      if (end <= first) continue;
      for (const row of extremes(values, first, end)) add(times[row], values[row]);
      first = end;
    }
    addEdge(to);
    return [xs, ys];
  }
}

// In order, the rows of a slice that are first, lowest, highest, last, or the last of a gap.
function extremes(values, first, end) {
  let [lowest, highest, gap] = [first, first, first];
  let [low, high] = [Infinity, -Infinity];
  for (let row = first; row < end; row++) {
    const value = values[row];
    if (!Number.isFinite(value)) {
      gap = row;
      continue;
    }
    if (value < low) {
      low = value;
      lowest = row;
    }
    if (value > high) {
      high = value;
      highest = row;
    }
  }
  return new Set([first, lowest, highest, gap, end - 1].sort((a, b) => a - b));
}
