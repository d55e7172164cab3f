// The record as the API gives it, and how its times are written.

import { bedPath, request } from './api.js';
import { QUANTITIES } from './quantities.js';
import { clock } from './words.js';

/** @typedef {{unit: string, bed: string, stay: string, patient?: Patient, since: string, until: string, simulated: boolean}} Stay */
/** @typedef {Record<'min' | 'mean' | 'max' | 'good_min', (number | null)[]>} Course */
/** @typedef {{from: string, to: string, step_s: number, spo2: Course, questionable: boolean[]} & Record<string, any>} Trend */
/** @typedef {{from: string} & Settings} Limits */
/**
 * @typedef {object} Episode
 * @property {string} id
 * @property {Priority} priority
 * @property {string} text
 * @property {string} [why]
 * @property {string} [bed]
 * @property {string} start
 * @property {string} [latched]
 * @property {string} [end]
 * @property {string} [acknowledged_by]
 */
/** @typedef {{id: string, type: string, at: string, by?: string, why?: string, changes?: {key: string, old: string, new: string}[]}} Entry */
/** @typedef {{alarms: Episode[], events: Entry[], limits: Limits[], truncated: boolean}} History */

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

/** @param {string | number} time */
export const date = (time) => new Date(time).toLocaleDateString('en-GB', { day: 'numeric', month: 'short' });

/** @param {string | number} time */
export const moment = (time) => `${date(time)} ${clock(time).slice(0, 5)}`;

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
