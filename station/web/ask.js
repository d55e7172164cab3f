// Asks before a command that may be a slip. The rules are the server's: a dry run gives its warnings.

import { Refusal, command } from './api.js';
import { ask, tell } from './dialog.js';

/** @typedef {{code: string, text: string}} Warning */

/**
 * Returns the warnings that a command would get.
 * @param {Bed} bed
 * @param {string} action
 * @param {object} body
 * @returns {Promise<Warning[]>}
 */
export async function warningsOf(bed, action, body) {
  try {
    return (await command(bed, action, { revision: bed.revision, ...body, dry_run: true })).warnings ?? [];
  } catch (error) {
    // An older alarm service has no dry run. Any other such refusal, the command itself gets too.
    if (error instanceof Refusal && error.status === 400) return [];
    throw error;
  }
}

/**
 * Sends a command, and tells of any warning that has arisen since the operator was asked.
 * @param {Bed} bed
 * @param {string} action
 * @param {object} body
 * @param {Warning[]} seen
 * @returns {Promise<Bed>}
 */
export async function sendWarned(bed, action, body, seen) {
  const after = await command(bed, action, { revision: bed.revision, ...body });
  const unseen = /** @type {Warning[]} */ (after.warnings ?? []).filter(({ code }) => !seen.some((warning) => warning.code === code));
  if (unseen.length > 0) tell(`Done, but check this. ${unseen.map(({ text }) => text).join(' ')}`, true);
  return after;
}

/**
 * Sends a command, once the operator has agreed to its warnings, if it has any.
 * @param {Bed} bed
 * @param {string} action
 * @param {object} body
 * @param {string} agreement the words on the key that goes on
 */
export async function sendChecked(bed, action, body, agreement) {
  const warnings = await warningsOf(bed, action, body);
  if (warnings.length > 0) await ask('Is this right?', warnings.map(({ text }) => text), [agreement]);
  return sendWarned(bed, action, body, warnings);
}
