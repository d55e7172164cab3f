// The bed view's row for charting: oxygen, the target range, notes, and marks that take one tap.

import { command } from './api.js';
import { attempt, field, openDialog, tell } from './dialog.js';
import { h, setText } from './dom.js';
import { MARKS, OXYGEN_DEVICES, doseText, oxygenText, targetText } from './review-words.js';
import { mayAct, state } from './state.js';
import { bedName, patientName } from './words.js';

/** @type {[number, number][]} The usual ranges: most adults, adults who retain carbon dioxide, and newborns. */
const TARGETS = [[94, 98], [88, 92], [90, 95]];
const MINUTES_AGO = [0, 5, 10, 15, 30, 45, 60, 120, 240];

/** @type {(what: string, bed: Bed) => string} */
const titled = (what, bed) => `${what}: ${[bedName(bed.bed), patientName(bed.patient)].filter(Boolean).join(' · ')}`;

/**
 * Charts for the patient whom the operator saw. Another change to the bed, such as to
 * its limits, is no reason to refuse what they have typed.
 * @param {Bed} seen
 * @param {string} action
 * @param {object} body
 */
async function chart(seen, action, body) {
  const bed = state.beds.get(seen.bed);
  if (bed?.stay !== seen.stay) throw new Error('The patient in this bed has changed, so nothing was charted.');
  await command(bed, action, { revision: bed.revision, ...body });
}

/** @type {(name: string, value: number | undefined, limits: object) => HTMLInputElement} */
const numberInput = (name, value, limits) => h('input', { type: 'number', inputmode: 'decimal', name, value: value || null, ...limits });

/** @param {Bed} bed */
function editOxygen(bed) {
  const { device: charted, flow, percent } = bed.oxygen ?? {};
  const device = h('select', { name: 'device', required: true, onchange: changeDevice }, !charted && h('option', { value: '' }, 'Choose'),
    Object.entries(OXYGEN_DEVICES).map(([value, label]) => h('option', { value, selected: value === charted }, label)));
  const doses = [numberInput('flow', flow, { min: 0.01, max: 80, step: 0.01 }), numberInput('percent', percent, { min: 21, max: 100 })];
  const allowDoses = () => doses.forEach((input) => { input.disabled = device.value === 'air'; });
  function changeDevice() {
    // One device's dose is seldom another's.
    doses.forEach((input) => { input.value = ''; });
    allowDoses();
  }
  allowDoses();
  openDialog(titled('Oxygen', bed), [h('div', { class: 'charting-fields' },
    field('From now on', device), field('Flow (L/min)', doses[0]), field('Oxygen (%), if known', doses[1]))], {
    label: 'Chart',
    submit: (fields) => chart(bed, 'oxygen', { oxygen: { device: device.value, flow: Number(fields.get('flow')), percent: Number(fields.get('percent')) } }),
  });
}

/** @param {Bed} bed */
function editTarget(bed) {
  const [low, high] = [bed.target?.low, bed.target?.high].map((value, i) => numberInput(i === 0 ? 'low' : 'high', value, { min: 60, max: 100 }));
  const caution = h('p', { class: 'problem', role: 'status' });
  function compare() {
    const limit = bed.settings?.spo2_low;
    setText(caution, low.value && Number(low.value) < limit ? `The alarm still sounds below ${limit} %, which is inside this target. Change it under Limits if that is not wanted.` : '');
  }
  /** @param {[number, number]} range */
  const offer = (range) => h('button', {
    type: 'button',
    onclick() {
      [low.value, high.value] = range.map((value) => String(value || ''));
      compare();
    },
  }, targetText({ low: range[0], high: range[1] }));
  compare();
  openDialog(titled('SpO₂ target', bed), [
    h('div', { class: 'charting-fields' }, TARGETS.map(offer), offer([0, 0])),
    h('div', { class: 'charting-fields', oninput: compare }, field('From (%)', low), field('To (%)', high)),
    caution, h('p', { class: 'dim' }, 'A target is drawn on the trend and counted in the report. It changes no alarm.'),
  ], { label: 'Chart', submit: () => chart(bed, 'target', { target: { low: Number(low.value), high: Number(high.value) } }) });
}

/** @param {Bed} bed */
function writeNote(bed) {
  const text = h('input', { name: 'note', required: true, maxlength: 500, autofocus: true });
  const when = h('select', { name: 'minutes_ago' }, MINUTES_AGO.map((value) => h('option', { value }, value ? `${value} minutes ago` : 'Now')));
  // The same id at each try, so that a slow answer cannot make two notes of one.
  const id = [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(16).padStart(8, '0')).join('');
  openDialog(titled('Note', bed), [field('Note', text), field('When', when), h('p', { class: 'dim' }, 'A note cannot be changed. To correct one, write another.')], {
    label: 'Save',
    submit: () => chart(bed, 'note', { id, note: text.value.replace(/\p{Cc}/gu, ' ').trim(), minutes_ago: Number(when.value) }).then(() => tell('The note is saved.')),
  });
}

/** @param {string} name of the bed */
export function newCharting(name) {
  /** @type {(id: string, press: (bed: Bed) => unknown, ...label: import('./dom.js').Child[]) => HTMLButtonElement} */
  const key = (id, press, ...label) => h('button', {
    'data-key': id,
    onclick() {
      const bed = state.beds.get(name);
      if (bed) press(bed);
    },
  }, ...label);
  const [oxygen, target] = [h('b'), h('b')];
  const shown = [key('oxygen', editOxygen, h('small', null, 'Oxygen'), oxygen), key('target', editTarget, h('small', null, 'Target'), target)];
  const writing = [key('note', writeNote, 'Note…'), ...Object.entries(MARKS).map(([mark, label]) => (
    key(`mark-${mark}`, (bed) => attempt(chart(bed, 'mark', { mark }).then(() => tell(`Marked: ${label}`))), label)))];
  return {
    element: h('div', { class: 'charting', role: 'group', 'aria-label': 'Oxygen, target, notes and marks' }, shown, writing),
    /** @param {Bed} bed */
    update(bed) {
      setText(oxygen, doseText(bed.oxygen) || oxygenText(bed.oxygen));
      setText(target, targetText(bed.target));
      for (const button of [...shown, ...writing]) button.disabled = !mayAct() || bed.lost || state.failure !== null;
      for (const button of writing) button.hidden = !mayAct();
    },
  };
}
