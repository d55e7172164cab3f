// Who has which beds, and the form by which a nurse takes some.

import { command } from './api.js';
import { field, openDialog } from './dialog.js';
import { h } from './dom.js';
import { serverTime, state } from './state.js';
import { hourAndMinute, patientName } from './words.js';

const [MINUTE_MS, HOUR_MS] = [60000, 3600000];
const USUAL_SHIFT_MS = 8 * HOUR_MS;

/** @typedef {'beds' | 'second_to'} Part */

/** @param {string} unit */
const shiftsOf = (unit) => state.units.get(unit)?.shifts ?? [];

/** @param {string} unit */
export const myShift = (unit) => shiftsOf(unit).find(({ nurse }) => nurse === state.user?.name);

/**
 * The nurse, or the second nurse, of a bed.
 * @param {{unit: string, bed: string}} place
 * @param {Part} part
 */
export const nurseOf = ({ unit, bed }, part) => shiftsOf(unit).find((shift) => shift[part]?.includes(bed))?.nurse;

/**
 * The minutes until the clock next shows a time.
 * @param {string} time as HH:MM
 */
function minutesUntil(time) {
  const [now, end] = [serverTime(), new Date(serverTime())];
  const [hour, minute] = time.split(':').map(Number);
  end.setHours(hour, minute, 0, 0);
  if (end.getTime() <= now) end.setDate(end.getDate() + 1);
  return Math.ceil((end.getTime() - now) / MINUTE_MS);
}

/**
 * A box for one part. It names the colleague who would be relieved.
 * @param {import('./dom.js').Attributes} attributes
 * @param {string | undefined} holder
 * @param {string} [label]
 */
function box(attributes, holder, label) {
  const mine = holder === state.user?.name;
  return h('label', { class: 'part' }, h('input', { type: 'checkbox', checked: mine, ...attributes }), label, !mine && holder && h('bdi', { class: 'dim' }, holder));
}

/** @param {Bed} bed */
function bedRow(bed) {
  /** @type {(part: Part, title: string) => HTMLElement} */
  const cell = (part, title) => h('td', null, box({ name: part, value: bed.bed, 'aria-label': `${title}: ${bed.bed}` }, nurseOf(bed, part)));
  return h('tr', null,
    h('th', null, h('bdi', null, bed.bed), ' ', h('bdi', { class: 'dim' }, patientName(bed.patient))), cell('beds', 'Mine'), cell('second_to', 'Second'));
}

/** @param {string} unit */
export function takeBeds(unit) {
  const until = myShift(unit)?.until ?? Math.ceil((serverTime() + USUAL_SHIFT_MS) / HOUR_MS) * HOUR_MS;
  openDialog('Take beds', [
    field('My shift ends at', h('input', { type: 'time', name: 'until', required: true, value: hourAndMinute(until) })),
    box({ name: 'in_charge' }, shiftsOf(unit).find((shift) => shift.in_charge)?.nurse, 'Nurse in charge'),
    h('table', { class: 'parts' }, h('tr', { class: 'dim' }, ['Bed', 'Mine', 'Second'].map((title) => h('th', null, title))), [...state.beds.values()].map(bedRow)),
  ], {
    label: 'Take beds',
    submit: (fields) => command({ unit, bed: '' }, 'take_beds', {
      duty: {
        beds: fields.getAll('beds'), second_to: fields.getAll('second_to'), in_charge: fields.has('in_charge'), minutes: minutesUntil(String(fields.get('until'))),
      },
    }),
  });
}

/** @param {string} unit */
export function endShift(unit) {
  openDialog('End shift', [h('p', null, 'Alarms will no longer come to you. Make sure that a colleague has taken your beds.')],
    { label: 'End shift', submit: () => command({ unit, bed: '' }, 'end_shift') });
}
