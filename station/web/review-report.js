// The printable report of a stay. It has a tab of its own, because printing
// stops a page's scripts and the monitor's must go on.

import { h, svg } from './dom.js';
import { limitsInForce, limitsOf } from './limits.js';
import { LEGEND, drawTrend } from './review-chart.js';
import { ask, formatDuration, moment, recorded } from './review-record.js';
import { TREND_TITLE, bedName, clock, patientName, stars } from './words.js';

const [WIDTH, HEIGHT] = [760, 290];
const PERIODS = [['', 'Whole stay'], ['8h', 'Its last 8 hours'], ['12h', 'Its last 12 hours'], ['24h', 'Its last 24 hours'], ['7d', 'Its last 7 days']];

const query = new URLSearchParams(location.search);
const stay = { unit: query.get('unit') ?? '', bed: query.get('bed') ?? '', stay: query.get('stay') ?? '' };
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const period = h('select', { 'aria-label': 'Period', onchange: load }, PERIODS.map(([value, label]) => h('option', { value }, label)));

/** @param {string | number} time */
const dated = (time) => `${new Date(time).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', year: 'numeric' })} ${clock(time).slice(0, 5)}`;

/**
 * A share that never rounds to nothing, or to all.
 * @param {number} part
 * @param {number} whole
 */
function share(part, whole) {
  if (whole === 0) return '–';
  const percent = 100 * part / whole;
  if (part > 0 && percent < 0.1) return '< 0.1 %';
  return `${part === 0 || part === whole ? percent : Math.min(percent, 99.9).toFixed(1)} %`;
}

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
    ['Patient', patientName(patient) || 'Not named'], ['From', dated(from)],
    ['Number', patient?.id ?? '–'], ['To', `${dated(to)} (${formatDuration(total)})`],
    ['Born', [patient?.born, patient?.sex].filter(Boolean).join(', ') || '–'], ['Printed', `${dated(Date.now())}, ${zone}`],
    ['Place', beds.map((/** @type {any} */ at) => `${at.unit}, ${bedName(at.bed)}`).join('; then ')],
  ];
  return [h('h1', null, 'Oximetry report', simulated && h('strong', null, 'SIMULATED: not a patient')),
    h('dl', null, facts.flatMap(([name, value]) => [h('dt', null, name), h('dd', null, value)]))];
}

/** @param {any} report */
function figures({ spo2, unmonitored_s: unmonitored, total_s: total }) {
  const any = spo2.good_s > 0;
  return h('div', { class: 'figures' }, [
    ['SpO₂ in range', share(spo2.in_range_s, secondsWithLimits(spo2)), 'within alarm limits'],
    ['Below 90 %', any ? formatDuration(spo2.below_90_s) : '–', `${share(spo2.below_90_s, spo2.good_s)} of good time`],
    ['Lowest SpO₂', any ? `${spo2.min} %` : '–', any ? `mean ${Math.round(spo2.mean)} %` : 'no good value'],
    ['Desaturation index', spo2.desaturations[0].per_hour ?? '–', spo2.desaturations[0].per_hour === null ? 'too little good time' : 'per hour (ODI 3)'],
    ['Unmonitored', formatDuration(unmonitored), `${share(unmonitored, total)} of the period`],
  ].map(([name, value, about]) => h('div', null, name, h('b', null, value), h('small', null, about))));
}

/** @type {(quantity: Quantity, settings: Settings) => string} */
const limitsText = (quantity, settings) => `${quantity.short} ${
  limitsInForce(quantity, settings).length === 0 ? 'off' : limitsOf(quantity, settings).map((limit) => limit ?? 'off').join('–')}`;

/** @param {any} report */
function tables(report) {
  const { spo2, total_s: total } = report;
  return h('div', { class: 'tables' },
    h('div', null, table('SpO₂ (%)', [
      ...rangeRows(spo2),
      ...[90, 85, 80].map((level) => durationRow(`Below ${level} %`, spo2[`below_${level}_s`], spo2.good_s)),
      ...spo2.desaturations.map((/** @type {any} */ falls) => [`Falls of ${falls.drop} points or more`, falls.count, `${falls.per_hour ?? '–'} /h`]),
    ])),
    h('div', null, recorded(report).slice(1).map(({ name, label, unit, essential }) => table(`${label} (${unit})`, [
      ...rangeRows(report[name]), ...(essential ? [] : coverageRows(report[name], total)),
    ]))),
    table('Monitoring', [
      durationRow('Good values', report.good_s, total),
      durationRow('Values in doubt', report.questionable_s, total),
      durationRow('… of which SpO₂ below 90 %', spo2.questionable_below_90_s, total),
      durationRow('Unmonitored', report.unmonitored_s, total),
      durationRow('… of which standby', report.standby_s, total),
    ]),
    h('div', null, table('Alarms: how often, how long', report.alarms.length === 0 ? [['None']]
      : report.alarms.map((/** @type {any} */ alarm) => [`${stars(alarm.priority)} ${alarm.text} (${alarm.priority})`, alarm.count, formatDuration(alarm.total_s)])),
    table('Alarm limits', report.limits.length === 0 ? [['Not recorded']] : report.limits.map((/** @type {any} */ set) => [
      `From ${moment(set.from)}: ${recorded(report).map((quantity) => limitsText(quantity, set)).join(', ')}`]))));
}

/** @param {any} report */
function footer({ spo2, devices }) {
  const sources = devices.map((/** @type {any} */ { driver, manufacturer, model, probe }) => [
    [manufacturer, model].filter(Boolean).join(' ') || driver,
    probe && `probe profile ${probe.name}${probe.validated ? '' : ' (not validated)'}`,
  ].filter(Boolean).join(', '));
  return h('footer', null,
    h('small', null, 'Figures count good values only, as whole numbers. A value’s shares are of the time with a good value. ', spo2.desaturation_definition),
    h('small', null, `Source: ${[...new Set(sources)].join('; ') || 'not recorded'}. Plethora is not a certified medical device and has had no clinical study.`));
}

async function load() {
  period.disabled = true;
  main.replaceChildren(h('p', null, 'Preparing the report…'));
  try {
    let report = await ask(stay, 'report');
    if (period.value) report = await ask(stay, 'report', { last: period.value, to: report.to });
    const times = { from: report.from, to: report.to };
    const [trend, history] = await Promise.all([ask(stay, 'trend', { ...times, points: WIDTH }), ask(stay, 'events', times)]);
    main.replaceChildren(...heading(report), figures(report),
      svg('svg', { class: 'review-chart', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': TREND_TITLE },
        drawTrend({ width: WIDTH, height: HEIGHT, trend, history })),
      h('small', null, LEGEND, history.truncated && ' Only the latest alarms have a bar.'), tables(report), footer(report));
  } catch (error) {
    main.replaceChildren(h('p', { role: 'alert' }, `No report. ${/** @type {Error} */ (error).message}`));
  }
  period.disabled = false;
}

document.querySelector('nav')?.append(h('button', { onclick: () => window.print() }, 'Print'), period, 'This tab does not monitor or alarm.');
load();
