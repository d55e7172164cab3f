// All that the page knows. Views read it; only this module and main.js change it.

import { QUANTITIES } from './quantities.js';
import { newTrace } from './trace.js';
import { patientName } from './words.js';

const LOCAL_PAUSE_MS = 120000;
// With these, the waveform is noise that could pass for a rhythm.
const NO_WAVE = ['probe_off', 'probe_disconnected', 'probe_fault'];

/** @type {Values} */
const BLANK = {
  ...Object.fromEntries(QUANTITIES.flatMap(({ name, prefix }) => [[name, null], [`${prefix}_quality`, 'none'], [`${prefix}_reason`, '']])),
  perfusion_index: null, current: false, signal_inadequate: true, late: false, signal_quality: 0, reason: 'no_server', detail: '',
};

export const state = {
  /** @type {User | null} */
  user: null,
  /**
   * Every unit that the user may see, as of the last connection.
   * @type {Unit[]}
   */
  directory: [],
  /**
   * The units on screen, live.
   * @type {Map<string, Unit>}
   */
  units: new Map(),
  /**
   * The beds of the unit on screen.
   * @type {Map<string, Bed>}
   */
  beds: new Map(),
  /** @type {Map<string, import('./trace.js').Trace>} */
  traces: new Map(),
  /**
   * Why the page is not monitoring, if it is not.
   * @type {Alarm | null}
   */
  failure: null,
  /**
   * Every alarm on screen, most urgent first.
   * @type {Entry[]}
   */
  alarms: [],
  /**
   * The beds' alarms as they were when the page stopped monitoring.
   * @type {LastKnown[]}
   */
  lastKnown: [],
  /** The server's clock less the browser's, in milliseconds. */
  clockOffset: 0,
  version: '',
};

/**
 * When the pause of each alarm that the page itself paused ends.
 * @type {Map<string, number>}
 */
const localPauses = new Map();

export const mayAct = () => state.user !== null && state.user.role !== 'viewer';

export const serverTime = () => Date.now() + state.clockOffset;

export function forget() {
  state.units.clear();
  state.beds.clear();
  state.traces.clear();
}

/** @param {{unit: string, beds: Bed[], link?: Link, battery?: Battery} & AlarmState} message */
export function takeState({ unit, alarms, pause_left, lost, shifts, beds, link, battery }) {
  const before = state.beds;
  state.beds = new Map(beds.map((bed) => [bed.bed, bed]));
  for (const bed of beds) {
    if (bed.standby || bed.stay !== before.get(bed.bed)?.stay) state.traces.delete(bed.bed);
  }
  const repeatsUnitLost = (/** @type {Alarm} */ alarm) => lost && alarm.condition === 'unit_lost';
  state.units.set(unit, {
    unit, alarms, pause_left, lost, shifts, link, battery,
    simulated: beds.some((bed) => bed.simulated),
    beds: beds.map((bed) => bed.bed),
    standby: beds.filter((bed) => bed.standby).map((bed) => bed.bed),
    bed_alarms: beds.flatMap((bed) => bed.alarms.filter((alarm) => !repeatsUnitLost(alarm)).map((alarm) => ({ ...alarm, bed: bed.bed }))),
  });
}

/**
 * Says whether any number has changed.
 * @param {Reading[]} readings
 */
export function takeReadings(readings) {
  const now = performance.now();
  for (const reading of readings) {
    const bed = state.beds.get(reading.bed);
    if (!bed) continue;
    // What the new values leave out must not linger from the old.
    if (reading.values) Object.assign(bed, BLANK, { reason: '' }, reading.values);
    if (NO_WAVE.includes(bed.reason ?? '')) state.traces.delete(bed.bed);
    else if (!state.traces.has(bed.bed)) state.traces.set(bed.bed, newTrace());
    state.traces.get(bed.bed)?.add(reading, now);
  }
  return readings.some((reading) => reading.values);
}

/**
 * Blanks everything and raises the page's own alarm. The beds stay on screen.
 * @param {string} condition
 * @param {string} text
 * @param {string} why
 */
export function fail(condition, text, why) {
  if (state.failure?.condition === condition) return;
  const since = new Date(serverTime()).toISOString();
  state.failure = { id: condition + since, condition, priority: 'high', text, why, since, audible: true, urgency: Infinity };
  state.lastKnown = state.alarms.filter(({ bed, alarm }) => bed && !alarm.notice && state.units.size > 0)
    .map(({ unit, bed, alarm }) => ({ unit, bed, patient: patientName(state.beds.get(bed)?.patient), alarm: { ...alarm, latest: undefined } }));
  state.traces.clear();
  for (const bed of state.beds.values()) Object.assign(bed, BLANK, { alarms: [], pause_left: 0, pending: [], standby_left: 0 });
  for (const unit of state.units.values()) Object.assign(unit, { alarms: [], bed_alarms: [], pause_left: 0, lost: true });
}

/**
 * How far a patient has been beyond a limit, as a share of it. Nothing is worse than no pulse.
 * @param {Alarm} alarm
 */
function gravity({ condition, worst, limit }) {
  if (condition === 'pulse_lost') return Number.MAX_VALUE;
  return worst && limit ? Math.abs(worst - limit) / limit : 0;
}

/** Brings state.alarms up to date. */
export function listAlarms() {
  const now = performance.now();
  /** @type {Entry[]} */
  const entries = [];
  /** @type {(unit: string, bed: string, alarm: Alarm, pauseLeft: number) => void} */
  const add = (unit, bed, alarm, pauseLeft) => {
    const key = JSON.stringify([unit, bed, alarm.id]);
    const local = !unit || alarm.condition === 'unit_lost';
    if (local) pauseLeft = Math.max(0, (localPauses.get(key) ?? 0) - now) / 1000;
    entries.push({ key, unit, bed, alarm, local, pauseLeft, audible: alarm.audible && !(local && pauseLeft > 0) });
  };
  if (state.failure) add('', '', state.failure, 0);
  for (const unit of state.units.values()) {
    for (const alarm of unit.alarms) add(unit.unit, '', alarm, unit.pause_left);
    for (const alarm of unit.bed_alarms) add(unit.unit, alarm.bed, alarm, state.beds.get(alarm.bed)?.pause_left ?? 0);
  }
  state.alarms = entries.sort((a, b) => b.alarm.urgency - a.alarm.urgency
    || Number(b.audible) - Number(a.audible)
    || gravity(b.alarm) - gravity(a.alarm)
    || Date.parse(a.alarm.since) - Date.parse(b.alarm.since));
}

/**
 * Pauses, in this page alone, the alarms that no alarm service can; or ends that pause.
 * @param {boolean} paused
 */
export function pauseLocally(paused) {
  localPauses.clear();
  for (const entry of state.alarms) {
    if (paused && entry.local) localPauses.set(entry.key, performance.now() + LOCAL_PAUSE_MS);
  }
}
