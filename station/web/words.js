// How things are said and written.

import { QUANTITIES } from './quantities.js';

export const TREND_TITLE = `Trend of ${QUANTITIES.map(({ label }) => label).join(', ')}`;

/** @type {Record<string, string>} */
const REASONS = {
  standby: 'Standby: not monitored',
  no_data: 'No data',
  no_server: 'No connection',
  not_current: 'Not current',
  searching: 'Searching for pulse',
  no_pulse: 'No pulse found',
  probe_off: 'Probe off patient',
  probe_disconnected: 'Probe disconnected',
  probe_fault: 'Probe faulty',
  probe_hot: 'Probe too hot',
  source_fault: 'Device fault',
  saturated: 'Too much light',
  frozen: 'Signal frozen',
  ambient_light: 'Ambient light',
  mains_interference: 'Mains interference',
  low_perfusion: 'Low perfusion',
  motion: 'Motion',
  gap: 'Gap in signal',
  gain_step: 'Probe adjusting',
  implausible_ratio: 'Implausible signal',
  wrong_sample_rate: 'Wrong sample rate',
  not_measured: 'Not measured',
  no_waveform: 'The oximeter sends no waveform',
  irregular_rhythm: 'Irregular pulse',
  breathing_unclear: 'Not seen clearly, or stopped',
  out_of_range: 'Out of range',
  slow_waves: 'Very slow, or stopped: check the patient',
};

/** @param {string | undefined} reason */
export const reasonText = (reason) => REASONS[reason ?? ''] ?? 'Poor signal';

/** @type {Record<Priority, number>} */
export const RANK = { low: 1, medium: 2, high: 3 };

/**
 * The usual mark of a priority, for those who cannot tell the colours apart.
 * @param {Priority} priority
 */
export const stars = (priority) => '*'.repeat(RANK[priority]);

/**
 * A doubt about the patient is latched, but is not over, and takes an answer in place of a reset.
 * @param {Alarm} alarm
 */
export const isDoubt = (alarm) => alarm.condition === 'patients_unconfirmed';

/** @param {Alarm} alarm */
export const awaitsReset = (alarm) => alarm.latched && !isDoubt(alarm);

/**
 * The server's words, as the page spells them. The server keeps to plain letters, for pagers and HL7.
 * @param {string} text
 */
export const spelt = (text) => text.replaceAll('SpO2', 'SpO₂');

/** @param {Alarm} alarm */
export const alarmText = (alarm) => (awaitsReset(alarm) ? 'Earlier: ' : '') + spelt(alarm.text);

/** @param {Patient | undefined} patient */
export const patientName = (patient) => [patient?.family, patient?.given].filter(Boolean).join(', ') || (patient?.id ?? '');

/**
 * A bed's name within a sentence: "Bed 4", but not "Bed Cot 2".
 * @param {string} bed
 */
export const bedName = (bed) => (/^\p{L}?-?\d/u.test(bed) ? `Bed ${bed}` : bed);

/** @param {number} seconds */
export function countdown(seconds) {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, '0')}`;
}

/** @param {string | number} time */
export const clock = (time) => new Date(time).toTimeString().slice(0, 8);

/**
 * "03:05"
 * @param {string | number} time
 */
export const hourAndMinute = (time) => clock(time).slice(0, 5);

// Browsers disagree on these, even within one language: "Sep" or "Sept".
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/**
 * "21 Dec 2026". A date without a time, such as a birthday, is the same day in every time zone.
 * @param {string | number} time
 */
export function date(time) {
  const day = new Date(/^\d{4}-\d\d-\d\d$/.test(String(time)) ? `${time}T12:00` : time);
  return `${day.getDate()} ${MONTHS[day.getMonth()]} ${day.getFullYear()}`;
}

/**
 * "21 Dec", where the year is plain, as on an axis.
 * @param {string | number} time
 */
export const dayAndMonth = (time) => date(time).replace(/ \d+$/, '');

/**
 * "21 Dec 2026, 03:05"
 * @param {string | number} time
 */
export const dateAndTime = (time) => `${date(time)}, ${hourAndMinute(time)}`;

/**
 * @param {number} n
 * @param {string} thing
 */
export const count = (n, thing) => `${n} ${thing}${n === 1 ? '' : 's'}`;
