// The dialogs of the bed view. Each sends the revision that the operator saw,
// so a command never lands on a bed that has changed meanwhile.

import { timeLeft } from './alarm-words.js';
import { Refusal, bedPath, command, link, request } from './api.js';
import { sendChecked, sendWarned, warningsOf } from './ask.js';
import { ask, choice, field, openDialog, tell } from './dialog.js';
import { h } from './dom.js';
import { bedName, patientName, spelt } from './words.js';

/** @param {Bed} bed */
const bedAndPatient = (bed) => [bedName(bed.bed), patientName(bed.patient)].filter(Boolean).join(' · ');

/** @type {(bed: Bed, action: string, body?: object) => Promise<unknown>} */
const send = (bed, action, body) => command(bed, action, { revision: bed.revision, ...body });

/** @returns {Promise<{presets: Settings[], ranges: SettingRange[]}>} */
const loadPresets = () => request('GET', '/api/v1/presets');

/**
 * A number with large keys on either side.
 * @param {SettingRange} range
 */
function stepper(range) {
  const input = h('input', { type: 'number', name: range.key, id: range.key, min: range.lowest, max: range.highest, required: true, inputmode: 'numeric' });
  /** @type {(sign: string, by: number) => HTMLElement} */
  const key = (sign, by) => h('button', {
    type: 'button', tabindex: -1, 'aria-label': `${by > 0 ? 'Raise' : 'Lower'} ${range.label}`,
    onclick() {
      input.stepUp(by);
      input.dispatchEvent(new Event('input'));
    },
  }, sign);
  const step = /^(pulse|sat|no_pulse|recurring)_/.test(range.key) ? 5 : 1;
  const row = h('div', { class: 'stepper' },
    h('label', { for: range.key }, spelt(range.label), h('small', null, `${range.lowest}–${range.highest} ${range.unit}`)),
    key('−', -step), input, key('+', step));
  return { key: range.key, input, row };
}

/** @param {Bed} bed */
export async function editSettings(bed) {
  const { presets, ranges } = await loadPresets();
  // An older alarm service gives 0 for a setting that it does not have.
  const applies = (/** @type {SettingRange} */ { key, lowest }) => !(bed.settings?.[key] < lowest) && (key !== 'averaging' || !bed.averaging_on_device);
  const steppers = ranges.filter(applies).map(stepper);
  const chooser = h('select', { name: 'preset' });
  const from = () => presets.find((preset) => preset.preset === chooser.value) ?? bed.settings;
  const markChanges = () => steppers.forEach(({ key, input }) => input.classList.toggle('changed', Number(input.value) !== bed.settings?.[key]));
  function show() {
    for (const { key, input } of steppers) input.value = from()?.[key];
    markChanges();
  }
  function reset() {
    chooser.replaceChildren(h('option', { value: '' }, `Present settings (from ${bed.settings?.preset})`),
      ...presets.map(({ preset }) => h('option', { value: preset }, preset)));
    show();
  }
  chooser.addEventListener('change', show);
  steppers.forEach(({ input }) => input.addEventListener('input', markChanges));
  reset();

  openDialog(`Limits and settings: ${bedAndPatient(bed)}`, [field('Preset', chooser), h('div', { class: 'steppers' }, steppers.map(({ row }) => row))], {
    label: 'Apply',
    async submit() {
      const changed = steppers.filter(({ key, input }) => Number(input.value) !== from()?.[key]);
      if (!chooser.value && changed.length === 0) return;
      try {
        const set = Object.fromEntries(changed.map(({ key, input }) => [key, input.value]));
        const { settings } = await sendChecked(bed, 'configure', { preset: chooser.value, set }, 'Apply anyway');
        const followed = steppers.filter(({ key, input }) => Number(input.value) !== settings?.[key]);
        tell(['Settings applied.', ...followed.map(({ key }) => `${ranges.find((r) => r.key === key)?.label} is now ${settings?.[key]}.`)].join(' '));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        if (error.status !== 409) throw new Error(ranges.reduce((text, r) => text.replace(new RegExp(`\\b${r.key}\\b`, 'gi'), r.label), error.message));
        const latest = await request('GET', bedPath(bed.unit, bed.bed));
        if (latest.stay !== bed.stay) throw new Error('This bed has another patient now. Nothing was changed.');
        bed = latest;
        reset();
        throw new Error('Somebody else has just changed this bed, so your change was not made. These are its settings now.');
      }
    },
  });
}

/** @param {Patient} [patient] */
function patientFields(patient = {}) {
  const text = (/** @type {keyof Patient} */ name) => h('input', { name, value: patient[name], maxlength: 128 });
  return h('div', { class: 'fields' },
    field('Family name', text('family')), field('Given name', text('given')), field('Patient number', text('id')),
    field('Date of birth', h('input', { name: 'born', type: 'date', value: patient.born, max: '9999-12-31' })),
    field('Sex', choice('sex', ['', 'female', 'male', 'other'], patient.sex)), field('Visit number', text('visit')));
}

/** @param {FormData} fields */
const patientOf = (fields) => Object.fromEntries(['family', 'given', 'id', 'born', 'sex', 'visit'].map((name) => [name, String(fields.get(name)).trim()]));

/** @param {Bed} bed */
export async function admit(bed) {
  const { presets } = await loadPresets();
  openDialog(`Admit to ${bedName(bed.bed)}`, [
    patientFields(),
    field('Preset: check that it suits this patient', choice('preset', presets.map(({ preset }) => preset), bed.settings?.preset)),
  ], { label: 'Admit', submit: (fields) => admitChecked(bed, patientOf(fields), String(fields.get('preset'))) });
}

/**
 * Admits a patient. If somebody is being monitored in the bed, it asks whether that is them.
 * @param {Bed} bed
 * @param {Record<string, string>} patient
 * @param {string} preset
 */
async function admitChecked(bed, patient, preset) {
  const warnings = await warningsOf(bed, 'admit', { patient, preset });
  const lines = warnings.map(({ text }) => text);
  const same = 'The same patient';
  if (warnings.some(({ code }) => code === 'bed_in_use')) {
    if (await ask('The same patient, or a new one?', lines, [same, 'A new patient']) === same) {
      // Choosing the preset that the bed has already must not undo its edited limits.
      const configured = preset === bed.settings?.preset ? bed : await command(bed, 'configure', { revision: bed.revision, preset });
      if (Object.values(patient).some(Boolean)) await sendWarned(configured, 'identify', { patient }, warnings);
      return;
    }
  } else if (lines.length > 0) {
    await ask('Is this right?', lines, ['Admit anyway']);
  }
  await sendWarned(bed, 'admit', { patient, preset }, warnings);
}

/** @param {Bed} bed */
export function identify(bed) {
  openDialog(`Patient in ${bedName(bed.bed)}`, [
    patientFields(bed.patient),
    h('p', { class: 'dim' }, 'This names or corrects the present patient. Their record and limits stay.'),
  ], { label: 'Save', submit: (fields) => sendChecked(bed, 'identify', { patient: patientOf(fields) }, 'Save anyway') });
}

/** @param {Bed} bed */
export function standBy(bed) {
  const minutes = h('select', { name: 'minutes' },
    !bed.patient && h('option', { value: '' }, 'No reminder'),
    [15, 30, 60, 120, 240, 480].map((n) => h('option', { value: n, selected: Boolean(bed.patient) && n === 60 }, timeLeft(n * 60))));
  openDialog(`Standby: ${bedAndPatient(bed)}`, [
    h('p', null, 'Monitoring and alarms stop for this bed. They start again when the probe is put back on and finds a pulse, or with Resume.'),
    field('Remind us if the patient is not back after', minutes),
  ], {
    label: bed.standby ? 'Stay in standby' : 'Stop monitoring',
    submit: () => send(bed, 'standby', minutes.value ? { minutes: Number(minutes.value) } : {}),
  });
}

/** @param {Bed} bed */
export function discharge(bed) {
  openDialog(`Discharge: ${bedAndPatient(bed)}`, [
    h('p', null, 'This ends the stay and its alarms. The bed goes to standby with its default limits; the record is kept.'),
  ], { label: 'Discharge', submit: () => send(bed, 'discharge') });
}

/** @param {Bed} bed */
export async function transfer(bed) {
  /** @type {Unit[]} */
  const all = await request('GET', '/api/v1/units');
  const freeBeds = (/** @type {Unit} */ unit) => (unit.free ?? []).filter((name) => unit.unit !== bed.unit || name !== bed.bed);
  const offered = all.filter((unit) => freeBeds(unit).length > 0);
  const title = `Transfer: ${bedAndPatient(bed)}`;
  if (offered.length === 0) {
    const aboard = all.some((unit) => unit.link);
    openDialog(title, [h('p', null, aboard ? 'At the hospital, a nurse takes the patient over from the ward’s screen.' : 'No bed is free. To free one, discharge its last patient.')]);
    return;
  }
  const [units, beds] = [choice('unit', offered.map(({ unit }) => unit), bed.unit), h('select', { name: 'bed', required: true })];
  const listBeds = () => beds.replaceChildren(h('option', { value: '' }, 'Choose a bed'),
    ...freeBeds(offered[units.selectedIndex]).map((name) => h('option', { value: name }, name)));
  units.addEventListener('change', listBeds);
  listBeds();
  const remote = (/** @type {string} */ name) => all.some((unit) => unit.unit === name && unit.remote);
  openDialog(title, [
    h('div', { class: 'fields' }, field('To unit', units), field('To bed', beds)),
    h('p', { class: 'dim' }, 'The name, limits and record go with the patient. Only free beds are listed.'),
  ], {
    label: 'Transfer',
    async submit() {
      if (remote(bed.unit) && units.value !== bed.unit) { // an ambulance has no right to a ward's bed, so the ward takes the patient
        const to = await request('GET', bedPath(units.value, beds.value));
        await sendChecked(to, 'take_over', { from: { unit: bed.unit, bed: bed.bed, stay: bed.stay } }, 'Transfer anyway');
      } else {
        await send(bed, 'transfer', { to_unit: units.value, to_bed: beds.value });
      }
      // Following the patient to another unit would leave this one unwatched.
      location.hash = link(bed.unit, units.value === bed.unit ? beds.value : '');
    },
  });
}
