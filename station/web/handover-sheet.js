// The handover, for the screen and for paper: of a unit, or of one patient, as an ambulance gives it.

import { request, unitPath } from './api.js';
import { h } from './dom.js';
import { patientSection } from './handover-patient.js';
import { bedName, count, dateAndTime } from './words.js';

/** @typedef {{unit: string, from: string, to: string, patients: import('./handover-patient.js').Summary[], empty: string[]}} Handover */

// A busy station takes up to 45 s, and then says whom it could not sum up.
const ANSWER_WITHIN_MS = 60000;
const PERIODS = [['12h', 'Last 12 hours'], ['1h', 'Last hour'], ['8h', 'Last 8 hours'], ['24h', 'Last 24 hours']];
const ORDER = 'Worst first: patients without a good value; then by their most urgent alarm, their time below the target or the low limit, and their gaps.';
const METHOD = 'First, worst and latest are good values. Time in target is a share of the time with a good SpO₂ and a target. A gap is 30 s or more without a value.';

/**
 * @param {() => void} onchange
 * @param {string | null} [chosen]
 */
export const periodChooser = (onchange, chosen) => h('select', { 'aria-label': 'Period', onchange },
  PERIODS.map(([value, label]) => h('option', { value, selected: value === chosen }, label)));

/**
 * @param {string} unit
 * @param {URLSearchParams} choice last, and any bed and stay
 * @returns {Promise<Handover>}
 */
export const loadHandover = (unit, choice) => request('GET', `${unitPath(unit)}/handover?${choice}`, undefined, ANSWER_WITHIN_MS);

/** @param {Handover} handover */
export const isOfOneBed = ({ patients, empty }) => patients.length + empty.length === 1;

/** @param {Handover} handover */
export function aboutHandover(handover) {
  const alone = isOfOneBed(handover);
  const { from, to } = (alone && handover.patients[0]?.report) || handover;
  return `${dateAndTime(from)} to ${dateAndTime(to)}${alone ? '' : ` · ${count(handover.patients.length, 'patient')}, worst first`}`;
}

/**
 * @param {Handover} handover
 * @param {number} width in pixels, for the trend of one patient
 * @param {(bed: string) => HTMLElement[]} [keys] makes a patient's keys
 */
export function handoverSheet(handover, width, keys = () => []) {
  const { patients, empty } = handover;
  const alone = isOfOneBed(handover);
  return h('div', { class: 'handover', 'data-alone': alone },
    patients.map((patient) => patientSection(patient, alone ? width : 0, keys(patient.bed))),
    empty.length > 0 && h('p', null, `No named patient and no values: ${empty.map(bedName).join(', ')}.`),
    h('small', null, !alone && `${ORDER} `, METHOD));
}
