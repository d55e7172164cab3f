// Dialogs and passing messages. Neither covers the alarm bar, and neither
// stops the page's scripts, as the browser's own would.

import { command } from './api.js';
import { h } from './dom.js';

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
  const dialog = h('dialog', { 'aria-labelledby': 'dialog-title', onclose: () => dialog.remove() }, form);
  // A tap beside the dialog, as on an alarm, must not be swallowed without effect.
  dialog.addEventListener('pointerdown', (event) => { if (event.target === dialog) dialog.close(); });
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (!action || !confirm || confirm.disabled) return;
    confirm.disabled = true;
    try {
      await action.submit(new FormData(form));
      dialog.close();
    } catch (error) {
      problem.textContent = /** @type {Error} */ (error).message;
    }
    confirm.disabled = false;
  });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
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
  const toast = h('p', { class: bad ? 'toast problem' : 'toast', role: 'alert' }, text);
  (document.querySelector('dialog[open]') ?? document.body).append(toast);
  setTimeout(() => toast.remove(), bad ? 8000 : 3000);
}

/**
 * Waits for something that the operator began, and tells them if it fails.
 * @param {Promise<unknown>} work
 */
export const attempt = (work) => work.catch((error) => tell(error.message, true));

/**
 * Sends a one-tap command.
 * @param {{unit: string, bed: string}} to
 * @param {string} action
 * @param {object} [body]
 */
export const act = (to, action, body) => attempt(command(to, action, body));
