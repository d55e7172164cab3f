// The list of episodes, notes and what operators did.

import { h } from './dom.js';
import { aboutEpisode, episodeText, noteText, oxygenText, targetText } from './review-words.js';
import { clock, date, dateAndTime, spelt, stars } from './words.js';

/** @typedef {import('./review-record.js').Entry} Entry */
/** @typedef {{id: string, time: number, text: string, priority?: Priority, about: (string | false | undefined)[], written?: boolean}} Item */

const MOST_SHOWN = 300;

/** @type {Record<string, string>} */
const EVENTS = {
  admitted: 'Stay began',
  identified: 'Patient named',
  discharged: 'Stay ended',
  transferred_in: 'Transferred in',
  transferred_out: 'Transferred out',
  taken_over: 'Taken over from the ambulance',
  standby_started: 'Standby began',
  standby_ended: 'Standby ended',
  settings_changed: 'Settings changed',
  pause_started: 'Sound paused',
  pause_ended: 'Pause ended',
  probe_moved: 'Probe moved',
  restarted: 'System restarted',
  confirmed: 'Patient and limits confirmed',
  joined: 'Stays joined',
  proposal_dismissed: 'Booking dismissed',
  renamed: 'Bed renamed',
  clock_changed: 'Clock changed',
  nurse_told: 'Nurse told',
  alarm_accepted: 'Alarm accepted',
  alarm_declined: 'Alarm declined',
};

// Of what befalls the whole unit, only these explain something in one patient's trend.
const OF_THE_UNIT = ['restarted', 'clock_changed'];

/** @param {Entry} entry */
function entryText(entry) {
  if (entry.type === 'oxygen_changed') return `Oxygen: ${oxygenText(entry.oxygen)}`;
  if (entry.type === 'target_changed') return `Target: ${targetText(entry.target)}`;
  const words = entry.type.replaceAll('_', ' ');
  return EVENTS[entry.type] ?? words[0].toUpperCase() + words.slice(1);
}

/**
 * @param {Entry} entry
 * @param {SettingRange[]} ranges
 */
function aboutEntry(entry, ranges) {
  const changes = entry.type === 'settings_changed' ? entry.changes ?? [] : [];
  const name = (/** @type {string} */ key) => spelt(ranges.find((range) => range.key === key)?.label.replace(/ \(.*/, '') ?? key.replaceAll('_', ' '));
  // The name below says that an operator did it.
  const why = entry.why?.startsWith('the operator') ? '' : entry.why;
  return [...changes.map((change) => `${name(change.key)} ${change.old} → ${change.new}`), why && spelt(why), entry.by && `by ${entry.by}`];
}

/** @param {Entry} call a step in finding a nurse for an alarm */
const callText = ({ type, at, nurse, by }) => `${clock(at)} ${type === 'nurse_told' ? `${nurse} was told` : `${by ?? nurse} ${type.replace('alarm_', '')}`}`;

/**
 * @param {import('./review-record.js').History} history
 * @param {SettingRange[]} ranges
 * @returns {(Item & {calls?: string[]})[]}
 */
function itemsOf({ episodes, events, notes }, ranges) {
  // Who was told of an alarm stands with its episode, and not on lines of its own.
  const calls = events.filter((entry) => entry.alarm_id);
  const alarms = new Set(episodes.flatMap((episode) => episode.alarms ?? []));
  // A take-over admits the patient to the ward's bed, but their stay began aboard.
  const arrivals = new Set(events.filter((entry) => entry.type === 'taken_over').map((entry) => entry.at));
  const listed = events.filter((entry) => entry.type !== 'admitted' || !arrivals.has(entry.at));
  return [
    ...episodes.map((episode) => ({
      id: episode.id, time: Date.parse(episode.start), text: episodeText(episode), priority: episode.priority, about: aboutEpisode(episode),
      calls: calls.filter((call) => episode.alarms?.includes(call.alarm_id ?? '') && call.at !== episode.answered).map(callText),
    })),
    ...notes.map((note) => ({
      id: note.id, time: Date.parse(note.at), text: noteText(note), written: true,
      about: [`${note.mark ? 'Mark' : 'Note'} by ${note.by}`, note.written !== note.at && `written ${dateAndTime(note.written)}`],
    })),
    ...listed.filter((entry) => (entry.bed ? !alarms.has(entry.alarm_id ?? '') : OF_THE_UNIT.includes(entry.type))).map((entry) => ({
      id: entry.id, time: Date.parse(entry.at), text: entryText(entry), about: aboutEntry(entry, ranges), written: /^(oxygen|target)_/.test(entry.type),
    })),
  ].sort((a, b) => b.time - a.time);
}

/**
 * Returns the list's items, newest first.
 * @param {import('./review-record.js').History} history
 * @param {SettingRange[]} ranges for the settings' names
 * @param {string} chosen the id of the item whose waveform is open
 * @param {(id: string, time: number, text: string, priority?: Priority) => void} open
 */
export function historyItems(history, ranges, chosen, open) {
  const all = itemsOf(history, ranges);
  const dayAbove = (/** @type {number} */ i) => date(i > 0 ? all[i - 1].time : Date.now());
  return [
    ...all.slice(0, MOST_SHOWN).map(({ id, time, text, priority, about, written, calls = [] }, i) => h('li', null,
      date(time) !== dayAbove(i) && h('h3', null, date(time)),
      h('button', { 'data-priority': priority, 'data-written': written, 'data-key': id, 'aria-pressed': String(id === chosen), onclick: () => open(id, time, text, priority) },
        h('b', null, priority && h('span', { class: 'stars' }, stars(priority)), text),
        h('time', null, clock(time)),
        h('small', null, about.filter(Boolean).join(' · ')),
        calls.length > 0 && h('small', null, calls.join(' · '))))),
    all.length === 0 && h('li', { class: 'dim' }, 'Nothing happened in this time.'),
    (history.truncated || all.length > MOST_SHOWN) && h('li', { class: 'dim' }, 'Older entries are not listed. Choose a shorter or an earlier time.'),
  ];
}
