// The long trend, for the screen and for paper.

import { svg } from './dom.js';
import { limitsInForce } from './limits.js';
import { drawRows, drawTargets, rowsHeight, spans, targetEnds } from './review-charted.js';
import { DAY, HOUR, MINUTE, SECOND, formatDuration, recorded } from './review-record.js';
import { aboutEpisode, episodeText, share } from './review-words.js';
import { dateAndTime, dayAndMonth, hourAndMinute, spelt, stars } from './words.js';

const [LEFT, RIGHT] = [38, 10];
const [TOP, BOTTOM, BETWEEN] = [38, 22, 26];
/**
 * Each lane's share of the height, and the values that it shows at the least.
 * @type {Record<string, {share: number, shows: number[]}>}
 */
const LANES = { spo2: { share: 56, shows: [88, 100] }, pulse: { share: 44, shows: [60, 100] } };
const OTHER_LANE = { share: 40, shows: [10, 20] };
const TICKS = [MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 4 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 7 * DAY, 28 * DAY, 364 * DAY];

/** @typedef {import('./review-record.js').Trend} Trend */
/** @typedef {import('./review-record.js').History} History */
/** @typedef {{spo2: number, seconds: number}[]} Histogram */
/** @typedef {{width: number, height: number, trend: Trend, history: History, histogram?: Histogram}} Chart */

/**
 * The plot's right edge. A histogram stands beyond it, on the scale of SpO2.
 * @param {Chart} chart
 */
const rightEdge = ({ width, histogram }) => width - RIGHT - (histogram?.length ? Math.min(width / 7, 130) : 0);

/** @param {Chart} chart */
export function timeScale(chart) {
  const { trend } = chart;
  const [from, to] = [Date.parse(trend.from), Date.parse(trend.to)];
  const pixels = (rightEdge(chart) - LEFT) / (to - from);
  return {
    from,
    to,
    x: (/** @type {number} */ time) => LEFT + (Math.min(Math.max(time, from), to) - from) * pixels,
    /** The step that lies under a point. */
    step: (/** @type {number} */ x) => Math.floor(Math.min(Math.max((x - LEFT) / pixels, 0), to - from - 1) / SECOND / trend.step_s),
  };
}

/**
 * Returns the contents of an SVG element.
 * @param {Chart} chart
 */
export function drawTrend(chart) {
  const { height, history } = chart;
  const scale = timeScale(chart);
  const [{ from, to, x }, width, bottom] = [scale, rightEdge(chart), height - BOTTOM - rowsHeight(history)];
  const quantities = recorded(chart.trend);
  const shares = quantities.map(({ prefix }) => (LANES[prefix] ?? OTHER_LANE).share);
  const above = (/** @type {number} */ place) => shares.slice(0, place).reduce((sum, part) => sum + part, 0);
  const pixels = (bottom - TOP - BETWEEN * (shares.length - 1)) / above(shares.length);
  const every = TICKS.find((length) => (to - from) / length < width / 85) ?? to - from;
  const ticks = [];
  const local = (/** @type {number} */ time) => time - new Date(time).getTimezoneOffset() * MINUTE;
  for (let wall = Math.ceil(local(from) / every) * every; wall <= local(to); wall += every) {
    const time = 2 * wall - local(2 * wall - local(wall));
    if (x(time) > chart.width - 20) break;
    ticks.push(svg('line', { class: 'grid', x1: x(time), x2: x(time), y1: TOP, y2: bottom }),
      svg('text', { x: x(time), y: height - 8, 'text-anchor': 'middle' }, wall % DAY === 0 ? dayAndMonth(time) : hourAndMinute(time)));
  }
  // The most urgent are drawn last, on top.
  const episodes = [...history.episodes].sort((a, b) => stars(a.priority).length - stars(b.priority).length).map((episode) => {
    const [start, end] = [x(Date.parse(episode.start)), x(Date.parse(episode.end ?? chart.trend.to))];
    const tall = 3 + 3 * stars(episode.priority).length;
    return svg('rect', { 'data-priority': episode.priority, x: start, y: 14 - tall, width: Math.max(end - start, 3), height: tall },
      svg('title', null, [`${dateAndTime(episode.start)} ${episodeText(episode)}`, ...aboutEpisode(episode)].join(' · ')));
  });
  return [
    ...ticks,
    ...episodes,
    drawRows(history, scale, TOP, bottom),
    ...quantities.map((quantity, i) => lane(chart, quantity, TOP + above(i) * pixels + i * BETWEEN, shares[i] * pixels)),
  ];
}

/**
 * @param {Chart} chart
 * @param {Quantity} quantity
 * @param {number} top
 * @param {number} height
 */
function lane(chart, quantity, top, height) {
  const [{ trend, history }, scale] = [chart, timeScale(chart)];
  const { from, x } = scale;
  const { prefix: kind, highest: ceiling } = quantity;
  const label = `${spelt(quantity.short)} ${quantity.unit}${kind === 'spo2' ? ', lowest' : ''}`;
  const course = /** @type {import('./review-record.js').Course} */ (trend[quantity.name]);
  const limitsOf = (/** @type {Settings} */ settings) => limitsInForce(quantity, settings);
  const values = /** @type {number[]} */ (
    [...(LANES[kind] ?? OTHER_LANE).shows, ...history.limits.flatMap(limitsOf), ...(kind === 'spo2' ? targetEnds(history) : []), ...course.min, ...course.max]
      .filter((value) => value !== null));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const every = [5, 10, 20, 25, 50, 100].find((step) => (most - least + step) / step * 17 < height) ?? 100;
  const [low, high] = [Math.max(0, Math.floor((least - 1) / every) * every), Math.min(ceiling, Math.ceil((most + 1) / every) * every)];
  const y = (/** @type {number} */ value) => Math.round(10 * (top + (high - value) / (high - low) * height)) / 10;
  const at = (/** @type {number} */ i) => x(from + (i + 0.5) * trend.step_s * SECOND).toFixed(1);

  const levels = [];
  for (let value = low; value <= high; value += every) {
    levels.push(svg('line', { class: 'grid', x1: LEFT, x2: rightEdge(chart), y1: y(value), y2: y(value) }), svg('text', { x: LEFT - 6, y: y(value), 'text-anchor': 'end' }, value));
  }
  const limits = spans(history.limits, scale).flatMap((set) => limitsOf(set).map((limit) => `M${set.left} ${y(limit)}H${set.right}`));
  // The line is of good values alone: for SpO2 the lowest, so that no dip is averaged away.
  const line = kind === 'spo2' ? course.good_min : course.mean.map((mean, i) => (course.good_min[i] === null ? null : mean));
  const path = (/** @type {string} */ style, /** @type {string[]} */ parts) => svg('path', { class: style, d: parts.join('') });
  const spread = path('spread', course.min.map((min, i) => (min === null ? '' : `M${at(i)} ${y(min)}V${y(course.max[i] ?? min)}`)));
  spread.setAttribute('stroke-width', String(Math.max(1, x(from + trend.step_s * SECOND) - LEFT)));
  return svg('g', { class: kind },
    kind === 'spo2' && drawTargets(history, scale, y), kind === 'spo2' && drawHistogram(chart, y, top),
    levels, path('limit', limits), spread,
    path('course', line.map((value, i) => (value === null ? '' : `${i === 0 || line[i - 1] === null ? `M${at(i)} ${y(value)}` : ''}L${at(i)} ${y(value)}`))),
    path('doubtful', course.min.map((min, i) => (min === null || min === course.good_min[i] ? '' : `M${at(i)} ${y(min)}h0`))),
    svg('text', { class: 'name', x: LEFT, y: top - 10 }, label));
}

/**
 * @param {Chart} chart
 * @param {(value: number) => number} y
 * @param {number} top
 */
function drawHistogram(chart, y, top) {
  const { histogram = [] } = chart;
  if (histogram.length === 0) return null;
  const left = rightEdge(chart) + 8;
  const [longest, whole] = [Math.max(...histogram.map(({ seconds }) => seconds)), histogram.reduce((sum, { seconds }) => sum + seconds, 0)];
  const [room, thick] = [chart.width - left - 2, Math.max(1, 0.85 * (y(0) - y(100)) / 100)];
  return svg('g', { class: 'histogram' },
    svg('text', { x: left, y: top - 14 }, room > 90 ? 'Time at each %' : 'Time'),
    histogram.map(({ spo2, seconds }) => svg('path', { d: `M${left} ${y(spo2)}h${Math.max(1, room * seconds / longest)}`, 'stroke-width': thick },
      svg('title', null, `${spo2} %: ${formatDuration(seconds)}, ${share(seconds, whole)} of the time`))));
}

/** What the parts of a chart mean. */
export const LEGEND = 'Bars on top: alarms. Dashes: limits. Green band: target. Shade: the range. Grey dots: in doubt. Blank: no value. Below: oxygen, and ▲ notes.';
