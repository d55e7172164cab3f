// The record as the API gives it.

import { bedPath, request } from './api.js';
import { QUANTITIES } from './quantities.js';

/** @typedef {{unit: string, bed: string, stay: string, patient?: Patient, since: string, until: string, simulated: boolean}} Stay */
/** @typedef {Record<'min' | 'mean' | 'max' | 'good_min', (number | null)[]>} Course */
/** @typedef {{from: string, to: string, step_s: number, spo2: Course, questionable: boolean[]} & Record<string, any>} Trend */
/** @typedef {{from: string} & Settings} Limits */
/**
 * @typedef {object} Episode
 * @property {string} id
 * @property {Priority} priority
 * @property {string} text
 * @property {string} [bed]
 * @property {string} start
 * @property {string} [end]
 * @property {string[]} [alarms]
 * @property {boolean} [physiological]
 * @property {boolean} [notice]
 * @property {number} [crossings]
 * @property {number} [limit]
 * @property {{value: number, unit: string, at: string, high?: boolean, doubtful?: boolean}} [worst]
 * @property {string} [answer]
 * @property {string} [answered]
 * @property {string} [answered_by]
 */
/**
 * @typedef {{id: string, type: string, at: string, changes?: {key: string, old: string, new: string}[]}
 *   & Partial<Record<'bed' | 'by' | 'why' | 'nurse' | 'alarm_id', string>> & Pick<Bed, 'oxygen' | 'target'>} Entry
 */
/** @typedef {{id: string, at: string, by: string, written: string, text?: string, mark?: string}} Note */
/**
 * @typedef {object} History
 * @property {Episode[]} episodes
 * @property {Entry[]} events
 * @property {Note[]} notes
 * @property {Limits[]} limits
 * @property {({from: string} & NonNullable<Bed['oxygen']>)[]} oxygen
 * @property {{from: string, low: number, high: number}[]} targets
 * @property {boolean} truncated
 */

/** @type {(history: History, time: number) => Limits | undefined} */
export const limitsAt = ({ limits }, time) => limits.filter(({ from }, i) => i === 0 || Date.parse(from) <= time).pop();

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60000, 3600000, 86400000];

/**
 * The address of something about a stay. From and to are in milliseconds.
 * @param {{unit: string, bed: string, stay: string}} of
 * @param {string} topic
 * @param {Record<string, string | number | undefined>} [options]
 */
export function address({ unit, bed, stay }, topic, options = {}) {
  const query = new URLSearchParams({ stay });
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined) query.set(key, key === 'from' || key === 'to' ? new Date(value).toISOString() : String(value));
  }
  return `${bedPath(unit, bed)}/${topic}?${query}`;
}

/** @type {(...what: Parameters<typeof address>) => Promise<any>} */
export const ask = (...what) => request('GET', address(...what));

/**
 * Completes an answer to "events". An older recorder has only its alarms to give for episodes.
 * @param {any} answer
 * @returns {History}
 */
export const historyOf = (answer) => ({
  notes: [], oxygen: [], targets: [], ...answer,
  episodes: answer.episodes ?? (answer.alarms ?? []).filter((/** @type {any} */ alarm) => alarm.bed).map((/** @type {any} */ alarm) => ({
    ...alarm, end: alarm.latched ?? alarm.end, answer: alarm.acknowledged && 'acknowledged', answered: alarm.acknowledged, answered_by: alarm.acknowledged_by,
  })),
});

/** @param {number} seconds */
export function formatDuration(seconds) {
  const whole = Math.round(seconds);
  const parts = [[Math.floor(whole / 86400), 'd'], [Math.floor(whole / 3600) % 24, 'h'], [Math.floor(whole / 60) % 60, 'min'], [whole % 60, 's']];
  const first = parts.findIndex(([n]) => n);
  return first < 0 ? '0 s' : parts.slice(first, first + 2).filter(([n]) => n).map((part) => part.join(' ')).join(' ');
}

/**
 * The quantities that a trend or a report has. An older recorder knows fewer than the page.
 * @param {Record<string, any>} answer
 */
export const recorded = (answer) => QUANTITIES.filter(({ name }) => name in answer);
