// The printable report of a stay. It has a tab of its own, because printing
// stops a page's scripts and the monitor's must go on.

import { h, svg } from './dom.js';
import { limitsInForce, limitsOf } from './limits.js';
import { LEGEND, drawTrend } from './review-chart.js';
import { ask, formatDuration, historyOf, recorded } from './review-record.js';
import { answerText, episodeText, lasted, noteText, oxygenText, secondsWithTarget, share, targetText, worstText } from './review-words.js';
import { TREND_TITLE, bedName, clock, date, dateAndTime, patientName, reasonText, spelt, stars } from './words.js';

const [WIDTH, HEIGHT] = [760, 315];
const PERIODS = [['', 'Whole stay'], ['8h', 'Its last 8 hours'], ['12h', 'Its last 12 hours'], ['24h', 'Its last 24 hours'], ['7d', 'Its last 7 days']];

const THRESHOLDS = [['below_90_s', 'Below 90 %'], ['at_or_below_88_s', 'At or below 88 %'], ['below_85_s', 'Below 85 %'], ['below_80_s', 'Below 80 %']];

const query = new URLSearchParams(location.search);
const stay = { unit: query.get('unit') ?? '', bed: query.get('bed') ?? '', stay: query.get('stay') ?? '' };
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const period = h('select', { 'aria-label': 'Period', onchange: load }, PERIODS.map(([value, label]) => h('option', { value }, label)));

/** @type {(title: string, rows: (string | number)[][]) => HTMLElement} */
const table = (title, rows) => h('section', null, h('h2', null, title),
  h('table', null, rows.map(([name, ...cells]) => h('tr', null, h('th', { scope: 'row' }, name), cells.map((cell) => h('td', null, cell))))));

/** @type {(name: string, seconds: number, whole: number) => string[]} */
const durationRow = (name, seconds, whole) => [name, whole > 0 ? formatDuration(seconds) : '–', share(seconds, whole)];

/** The time for which both a good value and the limits are known. */
const secondsWithLimits = (/** @type {any} */ of) => of.below_range_s + of.in_range_s + of.above_range_s;

/** @param {any} of one quantity */
const rangeRows = (of) => [
  ['Lowest, mean, highest', '', of.good_s > 0 ? `${of.min}, ${Math.round(of.mean)}, ${of.max}` : '–'],
  durationRow('Within alarm limits', of.in_range_s, secondsWithLimits(of)),
  durationRow('Below the low limit', of.below_range_s, secondsWithLimits(of)),
  durationRow('Above the high limit', of.above_range_s, secondsWithLimits(of)),
];

/** @param {any} spo2 */
function targetRows(spo2) {
  const [{ target }, whole] = [spo2, secondsWithTarget(spo2)];
  return whole === 0 ? [] : [
    durationRow('In target', target.in_s, whole), durationRow('Below target', target.below_s, whole),
    durationRow('Above target', target.above_s, whole), durationRow('… of which on oxygen', target.above_on_oxygen_s, whole),
  ];
}

/**
 * How much of the time a value was shown whose loss is no alarm. Slow breathing is always in doubt.
 * @type {(of: any, total: number) => (string | number)[][]}
 */
const coverageRows = (of, total) => [
  durationRow('Good, of the whole period', of.good_s, total),
  durationRow(of.questionable_s > 0 ? `In doubt, as low as ${of.questionable_min}` : 'In doubt', of.questionable_s, total),
];

/** @param {any} report */
function heading({ patient, beds, from, to, total_s: total, simulated }) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const facts = [
    ['Patient', patientName(patient) || 'Not named'], ['From', dateAndTime(from)],
    ['Number', patient?.id ?? '–'], ['To', `${dateAndTime(to)} (${formatDuration(total)})`],
    ['Born', [patient?.born && date(patient.born), patient?.sex].filter(Boolean).join(', ') || '–'], ['Printed', `${dateAndTime(Date.now())}, ${zone}`],
    ['Place', beds.map((/** @type {any} */ at) => `${at.unit}, ${bedName(at.bed)}`).join('; then ')],
  ];
  return [h('h1', null, 'Oximetry report', simulated && h('strong', null, 'SIMULATED: not a patient')),
    h('dl', null, facts.flatMap(([name, value]) => [h('dt', null, name), h('dd', null, value)]))];
}

/** @param {any} report */
function figures({ spo2, unmonitored_s: unmonitored, total_s: total }) {
  const [any, withTarget] = [spo2.good_s > 0, secondsWithTarget(spo2)];
  return h('div', { class: 'figures' }, [
    withTarget > 0 ? ['SpO₂ in target', share(spo2.target.in_s, withTarget), `of ${formatDuration(withTarget)}`]
      : ['SpO₂ in range', share(spo2.in_range_s, secondsWithLimits(spo2)), 'within alarm limits'],
    ['Below 90 %', any ? formatDuration(spo2.below_90_s) : '–', `${share(spo2.below_90_s, spo2.good_s)} of good time`],
    ['Lowest SpO₂', any ? `${spo2.min} %` : '–', any ? `mean ${Math.round(spo2.mean)} %` : 'no good value'],
    ['Desaturations', spo2.desaturations[0].per_hour ?? '–', spo2.desaturations[0].per_hour === null ? 'too little good time' : 'an hour, of 3 points'],
    ['Unmonitored', formatDuration(unmonitored), `${share(unmonitored, total)} of the period`],
  ].map(([name, value, about]) => h('div', null, name, h('b', null, value), h('small', null, about))));
}

/** @type {(quantity: Quantity, settings: Settings) => string} */
const limitsText = (quantity, settings) => `${spelt(quantity.short)} ${
  limitsInForce(quantity, settings).length === 0 ? 'off' : limitsOf(quantity, settings).map((limit) => limit ?? 'off').join('–')}`;

/** @param {any} report */
function tables(report) {
  const { spo2, total_s: total } = report;
  return h('div', { class: 'tables' },
    table('SpO₂ (%)', [
      ...rangeRows(spo2),
      ...targetRows(spo2),
      ...THRESHOLDS.filter(([key]) => key in spo2).map(([key, label]) => durationRow(label, spo2[key], spo2.good_s)),
      ...spo2.desaturations.map((/** @type {any} */ falls) => [`Falls of ${falls.drop} points or more`, falls.count, `${falls.per_hour ?? '–'} /h`]),
    ]),
    spo2.bands && table('Time at each SpO₂', [...spo2.bands].reverse().map(({ low, high, seconds }) => (
      durationRow(low > 0 ? `${low}–${high} %` : `${high} % or less`, seconds, spo2.good_s)))),
    table('Alarm episodes: how many, how long', report.alarms.length === 0 ? [['None']]
      : report.alarms.map((/** @type {any} */ alarm) => [`${stars(alarm.priority)} ${spelt(alarm.text)} (${alarm.priority})`, alarm.count, formatDuration(alarm.total_s)])),
    recorded(report).slice(1).map(({ name, label, unit, essential }) => table(`${label} (${unit})`, [
      ...rangeRows(report[name]), ...(essential ? [] : coverageRows(report[name], total)),
    ])),
    table('Monitoring', [
      durationRow('Good values', report.good_s, total),
      durationRow('Values in doubt', report.questionable_s, total),
      durationRow('… of which SpO₂ below 90 %', spo2.questionable_below_90_s, total),
      durationRow('Unmonitored', report.unmonitored_s, total),
      durationRow('… of which standby', report.standby_s, total),
    ]),
    table('Alarm limits', report.limits.length === 0 ? [['Not recorded']] : report.limits.map((/** @type {any} */ set) => [
      `From ${dateAndTime(set.from)}: ${recorded(report).map((quantity) => limitsText(quantity, set)).join(', ')}`])));
}

/** @param {string} time */
const exactly = (time) => `${date(time)}, ${clock(time)}`;

/** @type {(title: string, head: string[], rows: string[][]) => HTMLElement[]} */
const list = (title, head, rows) => (rows.length === 0 ? [] : [h('section', { class: 'list' }, h('h2', null, title), h('table', null,
  h('thead', null, h('tr', null, head.map((name) => h('th', { scope: 'col' }, name)))),
  h('tbody', null, rows.map((cells) => h('tr', null, cells.map((cell) => h('td', null, cell)))))))]);

/**
 * What follows the summary, on as many sheets as it takes.
 * @param {any} report
 * @param {import('./review-record.js').History} history
 */
function lists({ patient, episodes, gaps = [], gap_count: gapCount }, history) {
  const charted = [
    ...history.notes.map((note) => [note.at, noteText(note), note.by]),
    ...history.oxygen.map((given) => [given.from, `Oxygen: ${oxygenText(given)}`, chartedBy(history, given.from)]),
    ...history.targets.map((target) => [target.from, `Target: ${targetText(target)}`, chartedBy(history, target.from)]),
  ].sort(([a], [b]) => Date.parse(a) - Date.parse(b));
  const whose = [patientName(patient), patient?.id].filter((part, i, all) => part && all.indexOf(part) === i).join(', ');
  const sections = [
    ...list('Oxygen, target, notes and marks', ['Time', 'What', 'By'], charted.map(([time, ...rest]) => [exactly(time), ...rest])),
    ...list(history.truncated ? 'The latest episodes' : 'Episodes', ['Start', 'End', 'Lasted', 'Alarm', 'Worst', 'Answer'],
      (episodes ?? history.episodes).map((/** @type {import('./review-record.js').Episode} */ episode) => [
        exactly(episode.start), episode.end ? clock(episode.end) : '–', lasted(episode), `${stars(episode.priority)} ${episodeText(episode)}`, worstText(episode), answerText(episode)])),
    ...list(gapCount > gaps.length ? `The ${gaps.length} longest of ${gapCount} gaps` : 'Gaps of 30 s or more', ['Start', 'End', 'Lasted', 'Why'],
      gaps.map((/** @type {any} */ { from, to, reason }) => [exactly(from), clock(to), formatDuration((Date.parse(to) - Date.parse(from)) / 1000), reasonText(reason)])),
  ];
  // Each sheet names the patient, in the head of its table.
  if (whose) sections.forEach((section) => section.querySelector('thead')?.prepend(h('tr', { class: 'whose' }, h('td', { colspan: section.querySelectorAll('th').length }, whose))));
  return sections;
}

/** @type {(history: import('./review-record.js').History, at: string) => string} */
const chartedBy = ({ events }, at) => events.find((entry) => entry.at === at && /^(oxygen|target)_/.test(entry.type))?.by ?? '';

/** @param {any} report */
function source({ devices }) {
  const sources = devices.map((/** @type {any} */ { driver, manufacturer, model, probe }) => [
    [manufacturer, model].filter(Boolean).join(' ') || driver,
    probe && `probe profile ${probe.name}${probe.validated ? '' : ' (not validated)'}`,
  ].filter(Boolean).join(', '));
  return h('small', null, `Source: ${[...new Set(sources)].join('; ') || 'not recorded'}. Plethora is not a certified medical device and has had no clinical study.`);
}

/** @param {any} report */
const footer = ({ spo2 }) => h('footer', null,
  h('small', null, 'Figures count good values only, as whole numbers. A value’s shares are of the time with a good value. ',
    'Only the alarm limits are held against the exact value: 89.7 is below a limit of 90, but is not in the time below 90 %. ', spelt(spo2.desaturation_definition)));

async function load() {
  period.disabled = true;
  main.replaceChildren(h('p', null, 'Preparing the report…'));
  try {
    let report = await ask(stay, 'report');
    if (period.value) report = await ask(stay, 'report', { last: period.value, to: report.to });
    const times = { from: report.from, to: report.to };
    const [trend, events] = await Promise.all([ask(stay, 'trend', { ...times, points: WIDTH }), ask(stay, 'events', times)]);
    const history = historyOf(events);
    main.replaceChildren(...heading(report), source(report), figures(report),
      svg('svg', { class: 'review-chart', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': TREND_TITLE },
        drawTrend({ width: WIDTH, height: HEIGHT, trend, history, histogram: report.spo2.histogram })),
      h('small', null, LEGEND, history.truncated && ' Only the latest alarms have a bar.'), tables(report),
      ...lists(report, history), footer(report));
  } catch (error) {
    main.replaceChildren(h('p', { role: 'alert' }, `No report. ${/** @type {Error} */ (error).message}`));
  }
  period.disabled = false;
}

document.querySelector('nav')?.append(h('button', { onclick: () => window.print() }, 'Print'), period, 'This tab does not monitor or alarm.');
load();
