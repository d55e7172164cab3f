// The review of a bed's record: trend, alarm history, waveform, report and download.

import { request } from './api.js';
import { fill, h, setAttribute, setText, svg } from './dom.js';
import { shown as rounded } from './limits.js';
import { LEGEND, drawTrend, timeScale } from './review-chart.js';
import { historyItems } from './review-history.js';
import { DAY, HOUR, MINUTE, SECOND, address, ask, formatDuration, historyOf, limitsAt, recorded } from './review-record.js';
import { STRIP_MS, drawStrip } from './review-strip.js';
import { secondsWithTarget, share } from './review-words.js';
import { TREND_TITLE, clock, date, dateAndTime, hourAndMinute, patientName, spelt } from './words.js';

/** @typedef {import('./review-record.js').Stay} Stay */

/** @type {[string, number][]} */
const SPANS = [['10 min', 10 * MINUTE], ['1 h', HOUR], ['4 h', 4 * HOUR], ['12 h', 12 * HOUR], ['24 h', DAY], ['3 d', 3 * DAY], ['7 d', 7 * DAY]];
const REFRESH_MS = 10 * SECOND;
// An alarm comes after its cause, so most of the strip is before it.
const BEFORE_MS = 40 * SECOND;

/** @type {(from: string, to: string) => string} */
const period = (from, to) => `${dateAndTime(from)} to ${date(from) === date(to) ? hourAndMinute(to) : dateAndTime(to)}`;

/** @param {any} spo2 of a report */
function summaryOf(spo2) {
  if (!(spo2?.good_s > 0)) return '';
  const withTarget = secondsWithTarget(spo2);
  return [withTarget > 0 && `In target ${share(spo2.target.in_s, withTarget)}`, `Below 90 %: ${formatDuration(spo2.below_90_s)}`].filter(Boolean).join(' · ');
}

/**
 * @param {HTMLElement} container
 * @param {{unit: string, bed: string, stay: string}} bed
 * @param {{role: string}} user
 * @param {boolean} [apart] Only this stay is shown, with no live values above it. It may have ended.
 * @returns {() => void} what closes the review
 */
export function openReview(container, bed, user, apart = false) {
  const isLive = (/** @type {{stay: string}} */ one) => !apart && one.stay === bed.stay;
  /** @type {Stay[]} */
  let stays = [];
  /** @type {Pick<Stay, 'unit' | 'bed' | 'stay'> & Partial<Stay>} */
  let stay = { unit: bed.unit, bed: bed.bed, stay: bed.stay };
  let span = 0;
  /**
   * The end of the time shown; without one it follows the stay's end.
   * @type {number | undefined}
   */
  let end;
  /** @type {import('./review-chart.js').Chart | undefined} */
  let chart;
  let [loads, loadedAt, summary] = [0, 0, ''];
  /** @type {SettingRange[]} */
  let ranges = [];

  // Each panel says so, since the warning can be scrolled away.
  const earlierStayLabel = () => (stay.stay === bed.stay ? '' : `Earlier stay: ${patientName(stay.patient) || 'patient not named'} · `);
  const strip = newStrip(() => stay, earlierStayLabel, (time) => chart && limitsAt(chart.history, time), draw);
  const choice = h('select', { 'aria-label': 'Stay', onchange: () => choose(stays[choice.selectedIndex]) });
  const spans = SPANS.map(([label, length]) => h('button', { onclick: () => move(length, zoomedEnd(length)) }, label));
  const shift = (/** @type {number} */ by) => () => chart && move(span, timeScale(chart).to + by * span / 2);
  const later = h('button', { 'aria-label': 'Later', onclick: shift(1) }, '›');
  const latest = h('button', { onclick: () => move(span, undefined) }, 'Latest');
  const report = h('a', { class: 'button', target: '_blank', rel: 'noopener' }, 'Report');
  const download = newDownload(() => stay, () => chart && timeScale(chart));
  const [warning, problem] = [h('p', { class: 'problem review-earlier' }), h('p', { class: 'problem', role: 'status' })];
  const [title, readout, list] = [h('h2'), h('span'), h('ul')];
  const picture = svg('svg', { class: 'review-chart', role: 'img', 'aria-label': TREND_TITLE, onpointermove: point, onpointerleave: () => setText(readout, summary), onclick: pick });
  container.replaceChildren(h('div', { class: 'review' },
    h('div', { class: 'review-bar' }, choice, h('div', { role: 'group', 'aria-label': 'Length of time' }, spans),
      h('div', null, h('button', { 'aria-label': 'Earlier', onclick: shift(-1) }, '‹'), later, latest),
      h('div', null, report, user.role !== 'viewer' && download), warning, problem),
    h('section', { class: 'review-trend panel' }, h('header', null, title, readout), picture, h('small', { class: 'dim' }, LEGEND)),
    strip.element,
    h('section', { class: 'review-history panel' }, h('h2', null, 'Alarms, notes and events'), list)));

  /** @param {Stay} chosen */
  function choose(chosen) {
    [stay, chart] = [chosen, undefined];
    strip.close();
    move(0, undefined);
  }

  /** @type {(length: number, until: number | undefined) => void} */
  function move(length, until) {
    [span, end] = [length, until !== undefined && until < stayEnd() ? until : undefined];
    draw();
    load();
  }

  /**
   * Zooming keeps an open waveform in view.
   * @param {number} length
   */
  function zoomedEnd(length) {
    return strip.chosen() ? strip.chosen().time + length / 2 : end;
  }

  function stayEnd() {
    // The station's clock decides what now is; the browser's may be wrong.
    return Math.max(Date.parse(stay.until ?? '') + SECOND || 0, isLive(stay) && chart && end === undefined ? timeScale(chart).to : 0);
  }

  async function load() {
    const mine = ++loads;
    loadedAt = performance.now();
    try {
      if (ranges.length === 0) ({ ranges } = await request('GET', '/api/v1/presets'));
      const found = (await ask(stay, 'stays')).stays.filter((/** @type {Stay} */ one) => !apart || one.stay === bed.stay);
      if (mine !== loads) return;
      [stays, stay] = [found, found.find((/** @type {Stay} */ one) => one.stay === stay.stay) ?? stay];
      const lasted = Date.parse(stay.until ?? '') - Date.parse(stay.since ?? '');
      span ||= (SPANS.slice(0, 5).find(([, length]) => !(length < lasted)) ?? SPANS[4])[1];
      const points = Math.max(100, Math.min(1500, Math.round(picture.getBoundingClientRect().width / 1.5)));
      const trend = await ask(stay, 'trend', { last: `${span / SECOND}s`, to: end ?? (isLive(stay) ? undefined : stayEnd()), points });
      const times = { from: trend.from, to: trend.to };
      // A time outside the stay has no report, which is no fault.
      const [history, figures] = await Promise.all([ask(stay, 'events', times), ask(stay, 'report', times).catch(() => null)]);
      if (mine !== loads) return;
      [chart, summary] = [{ width: 0, height: 0, trend, history: historyOf(history), histogram: figures?.spo2.histogram }, summaryOf(figures?.spo2)];
      setText(problem, '');
    } catch (error) {
      if (mine !== loads) return;
      chart = undefined;
      setText(problem, /** @type {Error} */ (error).message);
    }
    draw();
  }

  function draw() {
    fill(choice, stays.map(stayLabel), () => stays.map((one) => h('option', null, stayLabel(one))));
    choice.selectedIndex = stays.findIndex((one) => one.stay === stay.stay);
    setText(warning, stay.stay === bed.stay ? '' : `Earlier stay: ${patientName(stay.patient) || 'patient not named'}. The live values above do not belong to it.`);
    spans.forEach((button, i) => setAttribute(button, 'aria-pressed', String(SPANS[i][1] === span)));
    later.disabled = latest.disabled = end === undefined;
    report.href = `review-report.html?${new URLSearchParams({ unit: stay.unit, bed: stay.bed, stay: stay.stay })}`;
    setText(readout, chart ? summary : '');
    const shown = chart;
    fill(list, [shown?.history, strip.chosen()?.id], () => (shown ? historyItems(shown.history, ranges, strip.chosen()?.id, strip.open) : []));
    setText(title, shown ? `${earlierStayLabel()}${period(shown.trend.from, shown.trend.to)}${stay.simulated ? ' · Simulated' : ''}` : 'Trend');
    if (!shown) return picture.replaceChildren();
    const { width, height } = picture.getBoundingClientRect();
    const { from, to, x } = timeScale(Object.assign(shown, { width, height }));
    const time = strip.chosen()?.time;
    return picture.replaceChildren(...drawTrend(shown),
      ...(time >= from && time <= to ? [svg('line', { class: 'chosen', x1: x(time), x2: x(time), y1: 16, y2: height - 22 })] : []));
  }

  /** @param {Stay} one */
  function stayLabel(one) {
    return `${patientName(one.patient) || 'Not named'} · ${isLive(one) ? `since ${dateAndTime(one.since)}` : period(one.since, one.until)}`;
  }

  /**
   * The step with the lowest SpO2 within a finger's reach of a pointer.
   * @param {MouseEvent} event
   * @param {import('./review-chart.js').Chart} shown
   */
  function stepAt(event, shown) {
    const [scale, x, lows] = [timeScale(shown), event.clientX - picture.getBoundingClientRect().left, shown.trend.spo2.min];
    let best = scale.step(x);
    for (let i = scale.step(x - 5); i <= scale.step(x + 5); i++) if ((lows[i] ?? Infinity) < (lows[best] ?? Infinity)) best = i;
    return { step: best, time: scale.from + best * shown.trend.step_s * SECOND };
  }

  /** @param {MouseEvent} event */
  function point(event) {
    if (!chart) return;
    const [{ step, time }, { trend }] = [stepAt(event, chart), chart];
    const limits = limitsAt(chart.history, time);
    /** @param {Quantity} quantity */
    const range = (quantity) => [...new Set([trend[quantity.name].min[step], trend[quantity.name].max[step]]
      .map((value) => (value === null ? '–' : rounded(value, quantity, limits))))].join('–');
    const values = recorded(trend).map((quantity) => `${spelt(quantity.short)} ${range(quantity)}`);
    setText(readout, [`${date(time)}, ${clock(time)}`, ...values, ...(trend.questionable[step] ? ['in doubt'] : [])].join(' · '));
  }

  /** @param {MouseEvent} event */
  async function pick(event) {
    if (!chart) return;
    const [{ time }, of] = [stepAt(event, chart), stay];
    // A step may be minutes long, and what is wanted of it is its lowest moment.
    const close = await ask(of, 'trend', { from: time, to: time + chart.trend.step_s * SECOND, points: 5000 }).catch(() => null);
    const lows = close?.spo2.min.map((/** @type {number | null} */ value) => value ?? Infinity) ?? [0];
    if (of.stay === stay.stay) strip.open('', time + lows.indexOf(Math.min(...lows)) * SECOND, 'Waveform');
  }

  const sizes = new ResizeObserver(draw);
  sizes.observe(picture);
  // A long trend is costly to read, and moves by a point only now and then.
  const due = () => !chart || (end === undefined && performance.now() - loadedAt > span / 2000);
  const timer = setInterval(() => !document.hidden && due() && load(), REFRESH_MS);
  load();
  return () => {
    loads++;
    clearInterval(timer);
    sizes.disconnect();
    strip.dispose();
  };
}

/**
 * The panel of the waveform around one moment.
 * @param {() => Parameters<typeof address>[0]} stay
 * @param {() => string} earlierStayLabel
 * @param {(time: number) => Settings | undefined} limits
 * @param {() => void} changed
 */
function newStrip(stay, earlierStayLabel, limits, changed) {
  /** @type {any} */
  let chosen;
  /** @type {import('./review-strip.js').Waveform | undefined} */
  let waveform;
  let [from, loads] = [0, 0];
  const [title, picture] = [h('h2'), svg('svg', { class: 'review-chart', role: 'img', 'aria-label': 'Recorded waveform' })];
  const steps = h('div', null,
    h('button', { 'aria-label': 'Earlier waveform', onclick: () => load(from - STRIP_MS / 2) }, '‹'),
    h('button', { 'aria-label': 'Later waveform', onclick: () => load(from + STRIP_MS / 2) }, '›'));
  const note = h('small', { class: 'dim' });

  /** @param {number} start */
  async function load(start) {
    const mine = ++loads;
    [from, waveform] = [start, undefined];
    draw('');
    try {
      const answer = await ask(stay(), 'waveform', { from, to: from + STRIP_MS });
      if (mine !== loads) return;
      waveform = answer;
      draw('Above the wave: the values as shown. ? and shade: in doubt. The height is scaled, and says nothing of signal strength.');
    } catch (error) {
      if (mine === loads) draw(/** @type {Error} */ (error).message);
    }
  }

  /** @param {string} words */
  function draw(words) {
    steps.hidden = !chosen;
    setAttribute(element, 'data-open', Boolean(chosen));
    setText(title, chosen ? `${earlierStayLabel()}${chosen.text} · ${date(chosen.time)}, ${clock(chosen.time)}` : 'Waveform');
    setText(note, chosen ? words : 'Choose an alarm, or a point on the trend, to see the waveform around it.');
    picture.replaceChildren(...(waveform ? drawStrip(picture.getBoundingClientRect(), waveform, chosen, limits(from)) : []));
  }

  const sizes = new ResizeObserver(() => draw(note.textContent ?? ''));
  sizes.observe(picture);
  const element = h('section', { class: 'review-strip panel' }, h('header', null, title, steps), picture, note);
  return {
    element,
    chosen: () => chosen,
    /** @type {Parameters<typeof historyItems>[3]} */
    open(id, time, text, priority) {
      chosen = { id, time, text, priority };
      load(Math.floor((time - BEFORE_MS) / 5 / SECOND) * 5 * SECOND);
      element.scrollIntoView({ block: 'nearest' });
      changed();
    },
    close() {
      [chosen, waveform, loads] = [undefined, undefined, loads + 1];
      draw('');
    },
    dispose: () => sizes.disconnect(),
  };
}

/**
 * @param {() => Parameters<typeof address>[0]} stay
 * @param {() => {from: number, to: number} | undefined} shown
 */
function newDownload(stay, shown) {
  const [anonymous, part] = [h('input', { type: 'checkbox' }), h('input', { type: 'checkbox' })];
  const links = [['csv', 'Readings and alarms (CSV)'], ['edf', 'Waveforms (EDF+)'], ['wfdb', 'Waveforms (WFDB)']].map(([format, label]) => {
    // As a download, so that a refusal cannot take the place of the monitoring page.
    const link = h('a', { class: 'button', download: true, 'data-format': format }, label);
    return { format, link };
  });
  function aim() {
    const { from, to } = (part.checked && shown()) || {};
    for (const { format, link } of links) link.href = address(stay(), 'export', { format, from, to, anonymous: String(anonymous.checked) });
  }
  return h('details', { class: 'review-download', ontoggle: aim, onchange: aim, onclick: aim },
    h('summary', { class: 'button' }, 'Download'),
    h('div', { class: 'panel' }, h('label', null, anonymous, 'Without names and notes'), h('label', null, part, 'Only the time shown'), links.map(({ link }) => link)));
}
