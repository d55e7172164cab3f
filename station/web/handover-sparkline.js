// A small trend of SpO₂. All patients' have the same scale, so that they can be compared at a glance.

import { h, svg } from './dom.js';
import { hourAndMinute } from './words.js';

// A lower value is drawn at the bottom; the table beside it has the number.
const [LOWEST, HIGHEST] = [70, 100];

/**
 * @param {import('./review-record.js').Trend} trend
 * @param {{targets: {from: string, low?: number, high?: number}[]}} report
 */
export function sparkline(trend, { targets }) {
  const { min, good_min: good } = trend.spo2;
  const x = (/** @type {string} */ time) => Math.max(0, (Date.parse(time) - Date.parse(trend.from)) / 1000 / trend.step_s);
  const y = (/** @type {number} */ value) => HIGHEST - Math.max(LOWEST, value);
  const path = (/** @type {string} */ style, /** @type {string[]} */ parts) => svg('path', { class: style, d: parts.join('') });
  return h('figure', { class: 'sparkline' },
    svg('svg', { viewBox: `0 0 ${min.length} ${HIGHEST - LOWEST}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': 'Lowest SpO₂ over the period' },
      path('target', targets.map(({ from, low, high }, i) => (low && high ? `M${x(from)} ${y(low)}V${y(high)}H${x(targets[i + 1]?.from ?? trend.to)}V${y(low)}z` : ''))),
      path('level', [90, 80].map((level) => `M0 ${y(level)}H${min.length}`)),
      path('course', good.map((value, i) => (value === null ? '' : `${i === 0 || good[i - 1] === null ? `M${i} ${y(value)}` : ''}L${i + 0.5} ${y(value)}`))),
      path('doubtful', min.map((value, i) => (value === null || value === good[i] ? '' : `M${i + 0.5} ${y(value)}h0`)))),
    h('small', null, h('span', null, '90'), h('span', null, '80')),
    h('figcaption', null, h('time', null, hourAndMinute(trend.from)), 'Lowest SpO₂', h('time', null, hourAndMinute(trend.to))));
}
