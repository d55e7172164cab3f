// Dialogs and passing messages. Neither covers the alarm bar, and neither
// stops the page's scripts, as the browser's own would.

import { command } from './api.js';
import { h } from './dom.js';
import { spelt } from './words.js';

/** @typedef {import('./dom.js').Child} Child */

/**
 * Opens a dialog in place of any other. If submit throws, the dialog stays
 * open and says why.
 * @param {string} title
 * @param {(Child | Child[])[]} content
 * @param {{label: string, submit: (fields: FormData) => Promise<unknown>}} [action]
 */
export function openDialog(title, content, action) {
  closeDialog();
  const problem = h('p', { class: 'problem', role: 'alert' });
  const confirm = action && h('button', { class: 'primary' }, action.label);
  const form = h('form', { autocomplete: 'off' },
    h('h2', { id: 'dialog-title' }, title),
    h('div', { class: 'content' }, ...content),
    problem,
    h('div', { class: 'buttons' }, h('button', { type: 'button', onclick: () => dialog.close() }, action ? 'Cancel' : 'Close'), confirm));
  const dialog = showModal({ 'aria-labelledby': 'dialog-title' }, form);
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (!action || !confirm || confirm.disabled) return;
    confirm.disabled = true;
    try {
      await action.submit(new FormData(form));
      dialog.close();
    } catch (error) {
      problem.textContent = spelt(/** @type {Error} */ (error).message);
    }
    confirm.disabled = false;
  });
  return dialog;
}

/** @type {(attributes: import('./dom.js').Attributes, form: HTMLElement) => HTMLDialogElement} */
function showModal(attributes, form) {
  const dialog = h('dialog', attributes, form);
  // What it told of its work outlasts it.
  dialog.addEventListener('close', () => dialog.replaceWith(...dialog.querySelectorAll('.toast')));
  // A tap beside the dialog, as on an alarm, must not be swallowed without effect.
  dialog.addEventListener('pointerdown', (event) => { if (event.target === dialog) dialog.close(); });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** The operator has thought better of it. It has no message, as there is nothing to tell them. */
class Withdrawn extends Error {}

/**
 * Asks a question, over any open dialog, and returns the answer. Going back throws. That key has
 * the focus and the usual key's place, so that a second tap or Enter never agrees unread.
 * @param {string} title
 * @param {string[]} lines
 * @param {string[]} answers
 * @returns {Promise<string>}
 */
export function ask(title, lines, answers) {
  return new Promise((resolve, reject) => {
    const dialog = showModal({ class: 'question', role: 'alertdialog', 'aria-labelledby': 'question-title' }, h('form', { method: 'dialog' },
      h('h2', { id: 'question-title' }, title),
      h('div', { class: 'content' }, lines.map((line) => h('p', { class: 'problem' }, spelt(line)))),
      h('div', { class: 'buttons' }, answers.map((answer) => h('button', { value: answer }, answer)),
        h('button', { class: 'primary', value: '', autofocus: true }, 'Go back'))));
    dialog.addEventListener('close', () => (dialog.returnValue ? resolve(dialog.returnValue) : reject(new Withdrawn())));
  });
}

export function closeDialog() {
  document.querySelectorAll('dialog').forEach((dialog) => dialog.close());
}

/**
 * A labelled control.
 * @param {string} label
 * @param {HTMLElement} control
 */
export const field = (label, control) => h('label', { class: 'field' }, h('span', null, label), control);

/**
 * @param {string} name
 * @param {string[]} options
 * @param {string} [chosen]
 */
export const choice = (name, options, chosen) => h('select', { name },
  options.map((option) => h('option', { value: option, selected: option === chosen }, option)));

/**
 * Shows a message for some seconds.
 * @param {string} text
 * @param {boolean} [bad]
 */
export function tell(text, bad = false) {
  document.querySelector('.toast')?.remove();
  const toast = h('p', { class: bad ? 'toast problem' : 'toast', role: 'alert' }, spelt(text));
  (document.querySelector('dialog[open]') ?? document.body).append(toast);
  setTimeout(() => toast.remove(), bad ? 8000 : 3000);
}

/**
 * Waits for something that the operator began, and tells them if it fails.
 * @param {Promise<unknown>} work
 */
export const attempt = (work) => work.catch((error) => { if (!(error instanceof Withdrawn)) tell(error.message, true); });

/**
 * Sends a one-tap command.
 * @param {{unit: string, bed: string}} to
 * @param {string} action
 * @param {object} [body]
 */
export const act = (to, action, body) => attempt(command(to, action, body));
