// The bed view's short trend, from the record, with each alarm and what staff have charted.

import { bedPath, request } from './api.js';
import { h, setText, svg } from './dom.js';
import { limitsInForce } from './limits.js';
import { QUANTITIES } from './quantities.js';
import { drawRows, drawTargets, rowsHeight, targetEnds } from './review-charted.js';
import { historyOf, recorded } from './review-record.js';
import { episodeText } from './review-words.js';
import { TREND_TITLE, clock, hourAndMinute, spelt, stars } from './words.js';

const MINUTES = 10;
const REFRESH_MS = 5000;
const [LEFT, RIGHT, TOP, BOTTOM, BETWEEN] = [76, 6, 18, 22, 22];
const LEAST_LANE = 36;

/** @typedef {import('./review-record.js').Course} Course */
/** @typedef {import('./review-record.js').Trend} Trend */

/**
 * @param {string} unit
 * @param {string} name
 */
export function newTrend(unit, name) {
  const [title, chart] = [h('h2', null, `Last ${MINUTES} minutes`), svg('svg', { role: 'img', 'aria-label': TREND_TITLE })];
  /** @type {Bed | undefined} */
  let bed;
  let [asked, waiting] = [-Infinity, false];
  let redraw = () => {};
  const sizes = new ResizeObserver(() => redraw());
  const element = h('section', { class: 'trend panel' }, title, chart);
  sizes.observe(element);

  /** @param {string} stay */
  async function load(stay) {
    [asked, waiting] = [performance.now(), true];
    try {
      const get = (/** @type {string} */ what) => request('GET', `${bedPath(unit, name)}/${what}last=${MINUTES}m`);
      const [trend, history] = await Promise.all([get('trend?points=300&'), get('events?')]);
      if (stay !== bed?.stay) return;
      redraw = () => chart.replaceChildren(...plot(chart.getBoundingClientRect(), trend, historyOf(history), bed?.settings));
      setText(title, `Last ${MINUTES} minutes (dotted: in doubt)`);
    } catch (error) {
      redraw = () => chart.replaceChildren();
      setText(title, `No trend. ${/** @type {Error} */ (error).message}`);
    } finally {
      waiting = false;
    }
    redraw();
  }

  return {
    element,
    /** @param {Bed} latest */
    update(latest) {
      if (latest.stay !== bed?.stay) {
        [asked, redraw] = [-Infinity, () => {}];
        chart.replaceChildren();
      }
      bed = latest;
      if (!waiting && !document.hidden && performance.now() - asked > REFRESH_MS) load(bed.stay);
    },
    close: () => sizes.disconnect(),
  };
}

/**
 * @param {DOMRect} box
 * @param {Trend} trend
 * @param {import('./review-record.js').History} history
 * @param {Settings | undefined} settings
 */
function plot({ width, height }, trend, history, settings) {
  const [first, end] = [Date.parse(trend.from), Date.parse(trend.to)];
  const start = end - MINUTES * 60000;
  const x = (/** @type {number} */ time) => LEFT + (Math.max(start, Math.min(end, time)) - start) / (end - start) * (width - LEFT - RIGHT);
  const [scale, bottom] = [{ x, to: end }, height - BOTTOM - rowsHeight(history)];
  const heightOf = (/** @type {number} */ lanes) => (bottom - TOP + BETWEEN) / lanes - BETWEEN;
  // On a small screen the essential values need all the room.
  const quantities = recorded(trend).filter(({ essential }) => essential || heightOf(QUANTITIES.length) >= LEAST_LANE);
  const laneHeight = heightOf(quantities.length);
  /** @type {(at: number) => SVGElement} */
  const upright = (at) => svg('line', { x1: at, x2: at, y1: TOP, y2: bottom });

  /** @type {(quantity: Quantity, place: number) => SVGElement} */
  function lane(quantity, place) {
    const { prefix: kind, short: label, highest: ceiling } = quantity;
    const course = /** @type {Course} */ (trend[quantity.name]);
    // For SpO2 the lowest of each step, so that no dip is averaged away.
    const values = kind === 'spo2' ? course.min : course.mean;
    const inDoubt = (/** @type {number} */ i) => (quantity.essential ? trend.questionable[i] : course.min[i] !== course.good_min[i]);
    const [top, limits] = [TOP + place * (laneHeight + BETWEEN), settings ? limitsInForce(quantity, settings) : []];
    const all = [...limits, ...(kind === 'spo2' && settings ? [settings.spo2_high, ...targetEnds(history)] : []), .../** @type {number[]} */ (values.filter((value) => value !== null))];
    if (all.length === 0) return svg('g');
    const [low, high] = [Math.max(0, Math.floor(Math.min(...all) / 10 - 0.2) * 10), Math.min(ceiling, Math.ceil(Math.max(...all) / 10 + 0.2) * 10)];
    const y = (/** @type {number} */ value) => top + (high - value) / (high - low) * laneHeight;
    const point = (/** @type {number} */ i) => `${x(first + (i + 0.5) * trend.step_s * 1000).toFixed(1)} ${y(values[i] ?? 0).toFixed(1)}`;
    /** @param {boolean} doubtful */
    function path(doubtful) {
      const drawn = (/** @type {number} */ i) => i >= 0 && values[i] !== null && inDoubt(i) === doubtful;
      // Each run begins at the point before it, unless that is a gap.
      const begin = (/** @type {number} */ i) => (drawn(i - 1) ? '' : `M${point(i > 0 && values[i - 1] !== null ? i - 1 : i)}`);
      return svg('path', { class: doubtful ? 'course doubtful' : 'course', d: values.map((_, i) => (drawn(i) ? `${begin(i)}L${point(i)}` : '')).join('') });
    }
    /** @type {(value: number, style: string) => SVGElement} */
    const level = (value, style) => svg('line', { class: style, x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) });
    return svg('g', { class: kind },
      svg('text', { class: 'name', x: 0, y: top + laneHeight / 2 }, spelt(label)),
      kind === 'spo2' && drawTargets(history, scale, y),
      [low, high].flatMap((value) => [level(value, 'grid'), svg('text', { x: LEFT - 6, y: y(value), 'text-anchor': 'end' }, value)]),
      limits.map((limit) => level(limit, 'limit')),
      path(false), path(true));
  }

  const every = (width > 500 ? 2 : 5) * 60000;
  const ticks = [];
  for (let time = Math.ceil(start / every) * every; x(time) < width - 20; time += every) ticks.push(time);
  return [
    ...ticks.map((time) => svg('g', null, svg('g', { class: 'grid' }, upright(x(time))),
      svg('text', { x: x(time), y: height - 7, 'text-anchor': 'middle' }, hourAndMinute(time)))),
    ...history.episodes.map((episode) => {
      const at = x(Date.parse(episode.start));
      return svg('g', { 'data-priority': episode.priority }, svg('title', null, `${clock(episode.start)} ${episodeText(episode)}`),
        upright(at), svg('text', { x: at, y: 10, 'text-anchor': 'middle' }, stars(episode.priority)));
    }),
    drawRows(history, scale, TOP, bottom),
    ...quantities.map(lane),
  ];
}
