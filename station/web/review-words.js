// How episodes, notes, oxygen and targets are put into words, wherever they are shown.

import { roundedBeyond } from './limits.js';
import { formatDuration } from './review-record.js';
import { clock, count, spelt } from './words.js';

/** @typedef {import('./review-record.js').Episode} Episode */

/** @type {Record<string, string>} */
export const MARKS = {
  event: 'Event', medicine: 'Medicine', nebuliser: 'Nebuliser', suction: 'Suction', turned: 'Turned', departed: 'Departed', arrived: 'Arrived',
};

/** @type {Record<string, string>} */
export const OXYGEN_DEVICES = {
  air: 'Air',
  nasal_cannula: 'Nasal cannula',
  simple_mask: 'Simple mask',
  venturi_mask: 'Venturi mask',
  reservoir_mask: 'Reservoir mask',
  high_flow: 'High flow',
  cpap: 'CPAP or NIV',
  bag_mask: 'Bag and mask',
  ventilator: 'Ventilator',
  other: 'Other oxygen',
};

/**
 * "2 L/min", "Air", or nothing if no oxygen is charted.
 * @param {Bed['oxygen']} oxygen
 */
export const doseText = ({ device, flow, percent } = {}) => (
  device === 'air' ? OXYGEN_DEVICES.air : [flow && `${flow} L/min`, percent && `${percent} %`].filter(Boolean).join(', '));

/** @param {Bed['oxygen']} oxygen */
export function oxygenText(oxygen) {
  if (!oxygen?.device) return 'Not charted';
  return oxygen.device === 'air' ? doseText(oxygen) : `${OXYGEN_DEVICES[oxygen.device] ?? oxygen.device} ${doseText(oxygen)}`;
}

/** @param {Bed['target']} target */
export const targetText = (target) => (target?.low ? `${target.low}–${target.high} %` : 'None');

/** @param {{text?: string, mark?: string}} note */
export const noteText = ({ text, mark = '' }) => text ?? MARKS[mark] ?? mark;

/** @param {Episode} episode */
export const episodeText = (episode) => spelt(episode.text);

/** @type {(from: string, to: string) => string} */
const between = (from, to) => formatDuration(Math.max(0, Date.parse(to) - Date.parse(from)) / 1000);

/** @param {Episode} episode */
export const lasted = ({ start, end }) => (end ? between(start, end) : 'not ended');

/**
 * "76 %", as a whole number that is never rounded back inside the limit.
 * @param {Episode} episode
 */
export function worstText({ worst, limit }) {
  if (!worst) return '';
  const value = roundedBeyond(worst.value, limit, worst.high);
  return `${value}${worst.unit === '%' ? ' ' : ''}${worst.unit}${worst.doubtful ? ' (in doubt)' : ''}`;
}

/** @param {Episode} episode */
export function answerText({ answer, answered, answered_by: by, start, notice }) {
  if (!answer || !answered) return notice ? '' : 'not answered';
  return `${answer === 'paused' ? 'sound paused' : answer}${by ? ` by ${by}` : ''} after ${between(start, answered)}`;
}

/**
 * The phrases that go with an episode's name and start.
 * @param {Episode} episode
 */
export const aboutEpisode = (episode) => [
  episode.worst && `${episode.worst.high ? 'Highest' : 'Lowest'} ${worstText(episode)}`,
  (episode.crossings ?? 0) > 1 && count(episode.crossings ?? 0, 'time'),
  episode.end ? `${lasted(episode)}, until ${clock(episode.end)}` : lasted(episode),
  answerText(episode),
].filter(Boolean).map(String);

/**
 * A share that never rounds to nothing, or to all.
 * @param {number} part
 * @param {number} whole
 */
export function share(part, whole) {
  if (whole === 0) return '–';
  const percent = 100 * part / whole;
  if (part > 0 && percent < 0.1) return '< 0.1 %';
  return `${part === 0 || part === whole ? percent : Math.min(percent, 99.9).toFixed(1)} %`;
}

/**
 * The time for which both a good SpO2 and a target are known.
 * @param {{target?: {below_s: number, in_s: number, above_s: number}}} spo2 of a report
 */
export const secondsWithTarget = ({ target }) => (target ? target.below_s + target.in_s + target.above_s : 0);
