// The parts of an alarm's words that change while it stands.

import { roundedBeyond } from './limits.js';
import { QUANTITIES } from './quantities.js';
import { awaitsReset, countdown } from './words.js';

/**
 * A limit alarm's value: the present one while the cause lasts, or else the worst.
 * @param {Alarm} alarm
 * @param {Bed} [bed] if it is on screen, whose numbers are newer than the alarm's
 */
export function valueText(alarm, bed) {
  const quantity = QUANTITIES.find(({ name }) => name === alarm.quantity);
  if (!quantity) return '';
  const high = alarm.condition.endsWith('_high');
  const written = (/** @type {number} */ value) => `${roundedBeyond(value, alarm.limit, high)}${quantity.unit === '%' ? ' %' : quantity.unit}`;
  const latest = bed ? bed[quantity.name] : alarm.latest;
  const doubtful = bed ? bed[`${quantity.prefix}_quality`] === 'questionable' : alarm.latest_doubtful;
  if (typeof latest === 'number' && !alarm.ended && !alarm.latched) return written(latest) + (doubtful ? ' ?' : '');
  const worst = alarm.worst ?? alarm.value;
  return worst ? `(${high ? 'highest' : 'lowest'} ${written(worst)})` : '';
}

/**
 * What silences an alarm, and until when.
 * @param {Alarm} alarm
 */
export function silenceText(alarm) {
  if (alarm.notice) return 'A notice, without sound. Acknowledge ends it.';
  const again = alarm.sounds_in ? `sounds again in ${countdown(alarm.sounds_in)}` : '';
  if (!alarm.acknowledged) return again && `Paused: ${again}`;
  if (awaitsReset(alarm)) return 'Acknowledged: shown until Reset';
  return ['Acknowledged', again].filter(Boolean).join(': ') + (again && alarm.quantity ? ', or at once if it gets worse' : '');
}

/**
 * An alarm without what changes from second to second.
 * @param {Alarm} alarm
 */
export const steady = (alarm) => [alarm.id, alarm.text, alarm.priority, alarm.latched, alarm.acknowledged, alarm.audible, alarm.why, alarm.offered, alarm.accepted_by];

/** @param {number} seconds */
export const timeLeft = (seconds) => (seconds >= 5400 ? `${Math.round(seconds / 1800) / 2} h` : `${Math.ceil(seconds / 60)} min`);
