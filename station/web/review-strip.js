// A minute of the recorded waveform, with the numbers that were shown.

import { svg } from './dom.js';
import { shown as rounded } from './limits.js';
import { QUANTITIES } from './quantities.js';
import { SECOND } from './review-record.js';
import { clock } from './words.js';

export const STRIP_MS = 60 * SECOND;
const [NUMBERS, TIMES] = [18, 16];

/** @typedef {{start: string, rate: number, ir?: number[], pleth?: number[]}} Strip */
/** @typedef {{at: string} & Record<string, any>} Shown */
/** @typedef {{from: string, strips: Strip[], readings: Shown[]}} Waveform */

/**
 * Takes away the slow level. Light falls as a pulse arrives, so it is turned over.
 * @param {Strip} strip
 */
function pulses({ ir, pleth, rate }) {
  const samples = ir ?? pleth ?? [];
  const sums = [0];
  samples.forEach((value, i) => sums.push(sums[i] + value));
  /** @type {(i: number, reach: number) => number} */
  const mean = (i, reach) => {
    const [first, next] = [Math.max(0, i - reach), Math.min(samples.length, i + reach + 1)];
    return (sums[next] - sums[first]) / (next - first);
  };
  return samples.map((_, i) => (ir ? -1 : 1) * (mean(i, Math.floor(rate / 60)) - mean(i, Math.ceil(rate))));
}

/**
 * Returns the contents of an SVG element.
 * @param {{width: number, height: number}} box
 * @param {Waveform} waveform
 * @param {{time: number, priority?: Priority}} mark
 * @param {Settings | undefined} limits
 */
export function drawStrip({ width, height }, waveform, mark, limits) {
  const rows = width > 620 ? 2 : 4;
  const [from, rowMs, rowHeight] = [Date.parse(waveform.from), STRIP_MS / rows, height / rows];
  const tall = rowHeight - NUMBERS - TIMES - 4;
  const place = (/** @type {number} */ time) => {
    const row = Math.min(rows - 1, Math.max(0, Math.floor((time - from) / rowMs)));
    return { row, x: (time - from - row * rowMs) / rowMs * width, top: row * rowHeight };
  };

  const waves = waveform.strips.map(pulses);
  // Scaled to most of the signal, so that one artefact does not flatten the rest.
  const sizes = Float64Array.from(waves.flat(), Math.abs).sort();
  const size = 1.5 * sizes[Math.floor(sizes.length * 0.93)] || 1;
  const trace = waves.flatMap((wave, n) => {
    const { start, rate } = waveform.strips[n];
    const [first, stride] = [Date.parse(start), Math.ceil(rate / 125)];
    let last = -1;
    return wave.map((value, i) => {
      if (i % stride) return '';
      const { row, x, top } = place(first + i / rate * SECOND);
      const pen = row === last ? 'L' : 'M';
      last = row;
      return `${pen}${x.toFixed(1)} ${(top + NUMBERS + tall / 2 * (1 - Math.max(-1, Math.min(1, value / size)))).toFixed(1)}`;
    });
  });

  const doubts = waveform.readings.filter((shown) => QUANTITIES.some((q) => q.essential && shown[`${q.prefix}_quality`] === 'questionable')).map((shown) => {
    const { x, top } = place(Date.parse(shown.at));
    return `M${x} ${top + NUMBERS}h${width * SECOND / rowMs}v${tall}H${x}z`;
  });
  const columns = [];
  for (let time = from; time < from + STRIP_MS; time += 5 * SECOND) {
    const { x, top } = place(time);
    const shown = waveform.readings.find(({ at }) => Date.parse(at) >= time && Date.parse(at) < time + SECOND);
    /** @param {Quantity} quantity */
    const number = (quantity) => {
      const value = shown?.[quantity.name];
      return typeof value === 'number' ? rounded(value, quantity, limits) + (shown?.[`${quantity.prefix}_quality`] === 'good' ? '' : '?') : '–';
    };
    columns.push(svg('line', { class: 'grid', x1: x, x2: x, y1: top + 2, y2: top + rowHeight - 4 }),
      svg('text', { class: 'numbers', x: x + 5, y: top + 10 },
        QUANTITIES.map((quantity, i) => svg('tspan', { class: quantity.prefix, dx: i > 0 ? 9 : 0 }, number(quantity)))),
      svg('text', { x: x + 5, y: top + rowHeight - 11 }, clock(time)));
  }
  const { x, top } = place(mark.time);
  return [
    svg('path', { class: 'doubt', d: doubts.join('') }),
    ...columns,
    svg('path', { class: 'wave', d: trace.join('') }),
    ...(mark.time >= from && mark.time < from + STRIP_MS
      ? [svg('line', { class: 'chosen', 'data-priority': mark.priority, x1: x, x2: x, y1: top + NUMBERS, y2: top + NUMBERS + tall })] : []),
    ...(waves.length > 0 ? [] : [svg('text', { x: width / 2, y: rowHeight / 2, 'text-anchor': 'middle' }, 'No waveform is kept for this time.')]),
  ];
}
