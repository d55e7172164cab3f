// Taking a patient over from an ambulance into a ward's bed.

import { request, unitPath } from './api.js';
import { sendChecked } from './ask.js';
import { choice, field, openDialog } from './dialog.js';
import { h } from './dom.js';
import { state } from './state.js';
import { bedName, dateAndTime, patientName } from './words.js';

/** @typedef {{bed: string, stay: string, patient?: Patient, settings?: Settings, since?: string, until?: string}} Arrival */

export const ambulances = () => state.directory.filter((unit) => unit.remote).map(({ unit }) => unit);

/**
 * @param {Arrival} arrival
 * @param {number} place
 * @param {Arrival[]} all
 */
function offer({ bed, patient, settings, since, until }, place, all) {
  const facts = [
    all.some((other) => other.bed !== bed) && bedName(bed),
    patient?.family && patient.id && `no. ${patient.id}`,
    since && `from ${dateAndTime(since)}`,
    until ? `last heard ${dateAndTime(until)}` : 'aboard now',
    settings && `${settings.preset}, SpO₂ low ${settings.spo2_low}`,
  ];
  // Only the patient who is certainly aboard is chosen for the nurse.
  const certain = !until && all.filter((other) => !other.until).length === 1;
  return h('label', { class: 'arrival' }, h('input', { type: 'radio', name: 'arrival', value: place, required: true, checked: certain }),
    h('span', null, h('b', null, h('bdi', null, patientName(patient) || 'Not named')), h('small', null, facts.filter(Boolean).join(' · '))));
}

/** @param {Bed} bed */
export async function takeOver(bed) {
  /** @type {{presets: Settings[]}} */
  const { presets } = await request('GET', '/api/v1/presets');
  const [ambulance, list] = [choice('ambulance', ambulances()), h('div', { class: 'arrivals' })];
  const limits = h('select', { name: 'preset' },
    h('option', { value: '' }, bed.patient ? 'Keep this bed’s' : 'Keep the crew’s'), presets.map(({ preset }) => h('option', { value: preset }, preset)));
  /** @type {Arrival[]} */
  let arrivals = [];
  async function load() {
    const unit = ambulance.value;
    list.replaceChildren(h('p', { class: 'dim' }, 'Looking…'));
    try {
      const found = await request('GET', `${unitPath(unit)}/arrivals`);
      if (unit !== ambulance.value) return;
      arrivals = found;
      list.replaceChildren(...arrivals.map(offer), h('p', { class: 'dim' },
        'If the patient is not listed, admit them now. Take them over once the ambulance is back in coverage, and the records are joined then.'));
    } catch (error) {
      list.replaceChildren(h('p', { class: 'problem' }, /** @type {Error} */ (error).message));
    }
  }
  ambulance.addEventListener('change', load);
  openDialog(`From an ambulance into ${bedName(bed.bed)}`, [h('div', { class: 'fields' }, field('Ambulance', ambulance), field('Limits', limits)), list], {
    label: 'Take over',
    async submit(fields) {
      const chosen = fields.has('arrival') && arrivals[Number(fields.get('arrival'))];
      if (!chosen) throw new Error('Choose the patient.');
      await sendChecked(bed, 'take_over', { from: { unit: ambulance.value, bed: chosen.bed, stay: chosen.stay }, preset: limits.value }, 'It is the same patient');
    },
  });
  await load();
}
