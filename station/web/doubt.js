// What the bed view asks while it is not certain who is in the bed.

import { act } from './dialog.js';
import { fill, h } from './dom.js';
import { mayAct } from './state.js';
import { bedName, date, dateAndTime, isDoubt, patientName } from './words.js';

/** @type {(bed: Bed, held: LastHeld) => string} */
function describe(bed, { unit, bed: name, patient, admitted }) {
  return [
    patientName(patient) || 'a patient who was not named',
    patient?.family && patient.id && `no. ${patient.id}`,
    patient?.born && `born ${date(patient.born)}`,
    admitted && `admitted ${dateAndTime(admitted)}`,
    (unit !== bed.unit || name !== bed.bed) && `in ${bedName(name)} of ${unit}`,
  ].filter(Boolean).join(' · ');
}

/** @param {Bed} bed */
function question(bed) {
  const held = bed.last_held;
  // With the revision, an answer never lands on a question that has changed.
  /** @type {(action: string, label: string) => HTMLElement} */
  const answer = (action, label) => h('button', { 'data-key': action, onclick: () => act(bed, action, { revision: bed.revision }) }, label);
  return [
    h('p', null, h('b', null, 'Check the patient and the limits. '), held && 'Last held: ', held && h('bdi', null, describe(bed, held))),
    mayAct() && h('div', { class: 'buttons' },
      held && answer('join', 'Same patient: join the stays'),
      answer('confirm', held ? 'Another patient, or none' : 'They are right')),
  ];
}

export function newDoubt() {
  const element = h('section', { class: 'problem doubt-question' });
  return {
    element,
    /** @param {Bed} bed */
    update(bed) {
      const asking = bed.alarms.some(isDoubt);
      fill(element, [asking, bed.revision, mayAct()], () => (asking ? question(bed) : []));
    },
  };
}
