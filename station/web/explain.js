// Why an alarm sounds. The server's account of an equipment fault is written for an engineer,
// with ports, paths and commands. A nurse is told what to do, and the account is folded away.

import { h } from './dom.js';
import { spelt } from './words.js';

const TELL = 'Tell an engineer.';

/** @type {Record<string, string>} */
const ADVICE = {
  source_silent: 'Nothing comes from the oximeter. Check that it is on and connected. If it is, tell an engineer.',
  data_not_current: 'There is no new value. Check the patient, the probe and the oximeter.',
  poor_signal: 'The values are doubtful. Check the probe, or try another site.',
  probe_fault: 'Replace the probe or its cable.',
  stage_silent: `A part of the system has stopped. Check the patients in person. ${TELL}`,
  latency_exceeded: `The values on screen are late. ${TELL}`,
  recording_failing: `Monitoring goes on, but may not be recorded. ${TELL}`,
  storage_low: `There will soon be no room for the record. ${TELL}`,
  alarm_link_failing: `Alarms may not reach phones and pagers. Watch this screen. ${TELL}`,
  report_link_failing: `Values are not reaching the health record. Chart them by hand. ${TELL}`,
  supply_failure: `The power supply is faulty. ${TELL}`,
};

/**
 * An alarm's cause in a nurse's words.
 * @param {{condition: string, why?: string}} alarm
 */
export const advice = ({ condition, why = '' }) => ADVICE[condition] ?? spelt(why);

/** @param {Node | string} detail */
export const forEngineers = (detail) => h('details', { class: 'engineers' }, h('summary', null, 'For engineers'), detail);

/**
 * An alarm's cause, with the engineer's account if that is another.
 * @param {Alarm} alarm
 */
export const explanation = (alarm) => [
  h('p', null, advice(alarm)),
  alarm.condition in ADVICE && alarm.why && forEngineers(spelt(alarm.why)),
];
