// Requests to the station.

const ANSWER_WITHIN_MS = 15000;

/** A request that was refused, or got no answer (status 0). */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} why
   */
  constructor(status, why) {
    super(why.charAt(0).toUpperCase() + why.slice(1) + (why.endsWith('.') ? '' : '.'));
    this.status = status;
  }
}

/**
 * Returns the answer's JSON, or throws a Refusal.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {number} [limit] in milliseconds
 * @returns {Promise<any>}
 */
export async function request(method, path, body, limit = ANSWER_WITHIN_MS) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), limit);
  try {
    const headers = { 'Content-Type': 'application/json' };
    const response = await fetch(path, { method, headers, body: JSON.stringify(body), signal: abort.signal });
    if (response.ok) return response.status === 204 ? null : await response.json();
    const refusal = await response.json().catch(() => ({}));
    throw new Refusal(response.status, refusal.error ?? `the server answered with status ${response.status}`);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(0, 'the server does not answer');
  } finally {
    clearTimeout(timer);
  }
}

/** @param {string} unit */
export const unitPath = (unit) => `/api/v1/units/${encodeURIComponent(unit)}`;

/**
 * @param {string} unit
 * @param {string} bed
 */
export const bedPath = (unit, bed) => `${unitPath(unit)}/beds/${encodeURIComponent(bed)}`;

/**
 * Sends an operator's command to a bed or, if bed is empty, to a unit.
 * @param {{unit: string, bed: string}} to
 * @param {string} action
 * @param {object} [body]
 */
export const command = ({ unit, bed }, action, body = {}) => request('POST', `${bed ? bedPath(unit, bed) : unitPath(unit)}/${action}`, body);

/**
 * The address of a view: a unit's, a bed's or its review.
 * @param {...string} names
 */
export const link = (...names) => `#/${names.filter(Boolean).map(encodeURIComponent).join('/')}`;

/**
 * The address of one of main.js's pages, which goes on monitoring a unit, or all if that is empty.
 * @param {string} page
 * @param {string} unit
 * @param {...string} rest
 */
export const pageLink = (page, unit, ...rest) => `#${[page, unit, ...rest].map(encodeURIComponent).join('/')}`;

/** The address of the overview. */
export const ALL_UNITS = '#all';
