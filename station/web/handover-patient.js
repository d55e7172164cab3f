// One patient's part of a handover. Every figure is the report's own.

import { h, svg } from './dom.js';
import { sparkline } from './handover-sparkline.js';
import { limitsOf } from './limits.js';
import { LEGEND, drawTrend } from './review-chart.js';
import { formatDuration, recorded } from './review-record.js';
import { aboutEpisode, episodeText, lasted, noteText, oxygenText, secondsWithTarget, share, targetText, worstText } from './review-words.js';
import { RANK, TREND_TITLE, bedName, count, date, hourAndMinute, patientName, reasonText, spelt, stars } from './words.js';

/** @typedef {{bed: string, stay: string, patient?: Patient, standby: boolean, unconfirmed: boolean, lost: boolean, left: boolean, report?: any, trend?: any, error?: string}} Summary */

// How many entries a list has, among a unit's patients and on a sheet of the patient's own.
const [LISTED_IN_UNIT, LISTED_ALONE] = [3, 100];
const TREND_HEIGHT = 380;
// A latest value that is older than this must not pass for the present one.
const OLD_AFTER_S = 120;

const secondsBetween = (/** @type {string} */ from, /** @type {string} */ to) => (Date.parse(to) - Date.parse(from)) / 1000;

/**
 * @param {Summary} summary
 * @param {number} width of the full trend that a sheet of one patient has; 0 among a unit's patients
 * @param {HTMLElement[]} keys
 */
export function patientSection(summary, width, keys) {
  const error = summary.error ?? (summary.report.gaps ? '' : 'the recorder must be upgraded');
  const { report, trend } = error ? { report: undefined, trend: undefined } : summary;
  const most = width ? LISTED_ALONE : LISTED_IN_UNIT;
  // The report puts the patient's own alarms first, and the most urgent of those.
  const [worst] = report?.alarms ?? [];
  return h('article', { 'data-bed': summary.bed, 'data-priority': worst?.physiological && worst.priority },
    heading({ ...summary, report }, keys),
    error
      ? h('p', { class: 'handover-warning' }, `No summary: ${spelt(error)}. Check this patient in person.`)
      : h('div', { class: 'handover-parts' },
        values(report),
        h('section', null, !width && sparkline(trend, report), timeInTarget(report)),
        width > 0 && h('section', { class: 'handover-trend' },
          svg('svg', { class: 'review-chart', viewBox: `0 0 ${width} ${TREND_HEIGHT}`, role: 'img', 'aria-label': TREND_TITLE },
            drawTrend({ width, height: TREND_HEIGHT, trend, history: report })),
          h('small', null, LEGEND)),
        episodes(report, most),
        h('div', null, gaps(report, most), marks(report, most))));
}

/** @type {(summary: Summary, keys: HTMLElement[]) => HTMLElement} */
function heading({ bed, patient, standby, unconfirmed, lost, left, report }, keys) {
  const oxygen = report?.oxygen.at(-1);
  const facts = [patient?.id && `No. ${patient.id}`, patient?.born && `born ${date(patient.born)}`, patient?.sex];
  const warnings = [
    report?.simulated && 'Simulated', left && 'No longer in this bed', standby && 'In standby', unconfirmed && 'Patient not confirmed',
    lost && 'Out of reach: the latest may be missing',
  ];
  return h('header', null,
    h('h2', null, h('bdi', null, bedName(bed)), ' ', h('bdi', null, patientName(patient) || 'Not named')),
    h('span', null, facts.filter(Boolean).join(' · ')),
    report && h('b', null, oxygen?.device ? oxygenText(oxygen) : 'Oxygen not charted'),
    warnings.map((warning) => warning && h('strong', { class: 'handover-warning' }, warning)),
    keys.length > 0 && h('nav', null, keys));
}

/** @param {any} report */
function values(report) {
  /** @type {(moment: {value: number, at: string} | undefined, sign?: string) => HTMLElement} */
  const value = (moment, sign = '') => h('span', null, moment ? [h('b', null, sign, moment.value), ' ', h('time', null, hourAndMinute(moment.at))] : '–');
  const rows = recorded(report).filter(({ name, essential }) => essential || report[name].first).map(({ name, short, unit }) => {
    const { first, lowest, highest, latest, questionable_min: doubtful } = report[name];
    const age = latest ? secondsBetween(latest.at, report.to) : 0;
    return h('tr', { class: name },
      h('th', { scope: 'row' }, spelt(short), ' ', h('small', null, unit)),
      h('td', null, value(first)),
      h('td', null, name === 'spo2' || lowest?.value === highest?.value ? value(lowest) : [value(lowest, '↓'), ' ', value(highest, '↑')],
        name === 'spo2' && doubtful !== null && !(doubtful >= lowest?.value) && h('small', null, ` ${doubtful}? in doubt`)),
      h('td', null, value(latest), age > OLD_AFTER_S && h('small', null, ` ${formatDuration(age - age % 60)} old`)));
  });
  return h('table', null, h('tr', null, h('td'), ['First', 'Worst', 'Latest'].map((name) => h('th', { scope: 'col' }, name))), rows);
}

/**
 * Without a target, the alarm limits stand in for one, and the words say so.
 * @param {any} report
 */
function timeInTarget(report) {
  const { spo2, targets, limits } = report;
  if (spo2.good_s === 0) return h('p', { class: 'handover-warning' }, 'No good SpO₂ in this time');
  const { below_s: below, in_s: within, above_s: above } = spo2.target;
  const targeted = secondsWithTarget(spo2);
  /** @type {(name: string, ...seconds: number[]) => HTMLElement} */
  const line = (name, under, inside, over) => h('p', null, h('b', null, share(inside, under + inside + over)), ` ${name}`,
    under > 0 && [' · ', h('b', null, `${formatDuration(under)} below`)], over > 0 && ` · ${formatDuration(over)} above`);
  const target = targets.at(-1);
  const [low] = limits.length > 0 ? limitsOf(recorded(report)[0], limits.at(-1)) : [];
  const partly = targeted < 0.95 * spo2.good_s;
  return h('div', null,
    targeted > 0 && line('in target', below, within, above),
    partly && line('within limits', spo2.below_range_s, spo2.in_range_s, spo2.above_range_s),
    h('p', { class: 'dim' }, [
      target?.low ? `Target ${targetText(target)}` : 'No target now', partly && low && `low limit ${low} %`, partly && targeted > 0 && `a target for ${formatDuration(targeted)} only`,
    ].filter(Boolean).join(' · ')));
}

/**
 * A titled list, by time, of the entries that matter most.
 * @param {(string | false)[]} title
 * @param {{at: string, content: import('./dom.js').Child[], priority?: Priority}[]} entries those that matter most first
 * @param {number} most
 * @param {number} [total]
 */
function list(title, entries, most, total = entries.length) {
  const listed = entries.slice(0, most).sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
  return h('section', null, h('h3', null, title),
    h('ul', null, listed.map(({ at, content, priority }) => h('li', { 'data-priority': priority }, h('time', null, hourAndMinute(at)), h('span', null, content)))),
    total > listed.length && h('p', { class: 'dim' }, `and ${total - listed.length} more`));
}

/** @type {(report: any, most: number) => HTMLElement} */
function episodes(report, most) {
  const length = (/** @type {any} */ episode) => secondsBetween(episode.start, episode.end ?? report.to);
  const tally = (/** @type {boolean} */ physiological) => report.alarms
    .reduce((/** @type {number} */ sum, /** @type {any} */ kind) => sum + (kind.physiological === physiological ? kind.count : 0), 0);
  const about = (/** @type {any} */ episode) => (most === LISTED_ALONE ? aboutEpisode(episode) : [worstText(episode), lasted(episode)].filter(Boolean)).join(' · ');
  const rank = (/** @type {{priority: Priority}} */ episode) => RANK[episode.priority];
  const gravest = report.episodes.filter((/** @type {any} */ episode) => episode.physiological && !episode.notice)
    .sort((/** @type {any} */ a, /** @type {any} */ b) => Number(!b.end) - Number(!a.end) || rank(b) - rank(a) || length(b) - length(a));
  const notices = new Set(report.episodes.filter((/** @type {any} */ episode) => episode.notice).map(episodeText));
  const title = [tally(true) > 0 ? count(tally(true), 'episode') : 'No episodes', tally(false) > 0 && count(tally(false), 'equipment alarm'), ...notices];
  return list([title.filter(Boolean).join(' · ')],
    gravest.map((/** @type {any} */ episode) => ({
      at: episode.start, priority: episode.priority,
      content: [h('b', null, `${stars(episode.priority)} ${episodeText(episode)}`), ' ', about(episode)],
    })), most, tally(true));
}

/** @type {(report: any, most: number) => HTMLElement} */
function gaps(report, most) {
  const longest = report.gaps.map((/** @type {any} */ gap) => ({ ...gap, seconds: secondsBetween(gap.from, gap.to) }))
    .sort((/** @type {any} */ a, /** @type {any} */ b) => b.seconds - a.seconds);
  return list(report.gap_count > 0 ? [count(report.gap_count, 'gap'), ` · unmonitored for ${formatDuration(report.unmonitored_s)}`] : ['No gaps'],
    longest.map((/** @type {any} */ gap) => ({ at: gap.from, content: [`${formatDuration(gap.seconds)} · ${reasonText(gap.reason)}`] })), most, report.gap_count);
}

/**
 * Marks, notes, and each change of the oxygen.
 * @type {(report: any, most: number) => HTMLElement | false}
 */
function marks(report, most) {
  const latest = [
    ...report.notes.map((/** @type {any} */ note) => ({ at: note.at, content: [h('bdi', null, noteText(note))] })),
    ...report.oxygen.filter((/** @type {any} */ oxygen) => oxygen.device && secondsBetween(report.from, oxygen.from) >= 0)
      .map((/** @type {any} */ oxygen) => ({ at: oxygen.from, content: [oxygenText(oxygen)] })),
  ].sort((a, b) => secondsBetween(a.at, b.at));
  return (latest.length > 0 || most === LISTED_ALONE) && list([latest.length > 0 ? 'Marks and notes' : 'No marks or notes'], latest, most);
}
