// What a tile and the bed view say when the hospital's bookings differ from the bed.

import { sendChecked } from './ask.js';
import { act, attempt } from './dialog.js';
import { fill, h } from './dom.js';
import { mayAct } from './state.js';
import { bedName, date, patientName } from './words.js';

/** @type {(bed: Bed, place: Place) => string} */
const placeName = (bed, place) => bedName(place.bed) + (place.unit === bed.unit ? '' : ` of ${place.unit}`);

/** @type {(bed: Bed, proposal: Proposal) => string} */
const destination = (bed, { other, elsewhere = '' }) => (other ? placeName(bed, other) : elsewhere);

/**
 * The few words that a tile has room for.
 * @param {Bed} bed
 */
export function proposalNote(bed) {
  const { proposal } = bed;
  if (!proposal) return '';
  return {
    booked_here: `Booked: ${patientName(proposal.patient)}`,
    booked_another: `Booked: ${patientName(proposal.patient)}`,
    booked_away: `Moved to ${destination(bed, proposal)}?`,
    booked_out: 'Discharged?',
    details_differ: 'Details differ',
  }[proposal.reason] ?? 'Booking differs';
}

/** @param {Patient} patient */
const describe = (patient) => [
  patientName(patient),
  patient.family && `no. ${patient.id}`,
  patient.born && `born ${date(patient.born)}`,
  patient.sex,
  patient.visit && `visit ${patient.visit}`,
].filter(Boolean).join(' · ');

/** @type {(bed: Bed, proposal: Proposal) => string} */
const heading = (bed, proposal) => ({
  booked_here: 'has booked this bed for:',
  booked_another: 'has booked this bed for another patient:',
  booked_away: `has moved this patient to ${destination(bed, proposal)}:`,
  booked_out: 'has discharged this patient:',
  details_differ: 'has other details for this number:',
})[proposal.reason] ?? 'differs about this patient:';

/**
 * The label and the body of the command that a proposal calls for.
 * @type {(bed: Bed, proposal: Proposal) => [string, object] | undefined}
 */
function confirmation(bed, proposal) {
  const { action, reason, patient, other } = proposal;
  switch (action) {
    case 'admit': return ['Admit this patient', { patient }];
    case 'identify': return [reason === 'details_differ' ? 'Use these details' : 'This is the patient', { patient, revision: bed.revision }];
    case 'transfer': return [`Transfer to ${destination(bed, proposal)}`, { to_unit: other?.unit, to_bed: other?.bed }];
    case 'exchange': return [`Exchange with ${destination(bed, proposal)}`, {}];
    case 'discharge': return [`Discharge ${patientName(bed.patient)}`, {}];
    default: return undefined;
  }
}

/** @type {(bed: Bed, proposal: Proposal) => import('./dom.js').Child[]} */
function question(bed, proposal) {
  const { id, reason, action, other, obstacle } = proposal;
  /** @type {(name: string, label: string, body: object) => unknown} */
  const send = (name, label, body) => (['admit', 'identify'].includes(name) ? attempt(sendChecked(bed, name, body, label)) : act(bed, name, body));
  /** @type {(name: string, label: string, body: object) => HTMLElement} */
  const answer = (name, label, body) => h('button', { 'data-key': `proposal-${name}`, onclick: () => send(name, label, { ...body, proposal: id }) }, label);
  const confirm = obstacle ? undefined : confirmation(bed, proposal);
  return [
    h('p', null, `The hospital’s system ${heading(bed, proposal)} `, h('b', null, h('bdi', null, describe(proposal.patient)))),
    reason === 'booked_here' && other && h('p', null, `${placeName(bed, other)} shows this patient, with their own limits.`),
    obstacle && h('p', null, `${obstacle[0].toUpperCase()}${obstacle.slice(1)}.`),
    mayAct() && h('div', { class: 'buttons' }, confirm && answer(action, ...confirm), answer('dismiss', 'Dismiss', {})),
  ];
}

export function newProposal() {
  const element = h('section', { class: 'proposal' });
  return {
    element,
    /** @param {Bed} bed */
    update(bed) {
      const { proposal } = bed;
      fill(element, [proposal, bed.revision, mayAct()], () => (proposal ? question(bed, proposal) : []));
    },
  };
}
