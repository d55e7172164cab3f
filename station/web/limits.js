// A quantity's alarm limits.

/**
 * Returns the low and the high limit, with null for one that is off.
 * @param {Quantity} quantity
 * @param {Settings} settings
 * @returns {(number | null)[]}
 */
export const limitsOf = ({ prefix, highest }, settings) => [settings[`${prefix}_low`], settings[`${prefix}_high`]]
  .map((limit) => (limit > 0 && limit < highest ? limit : null));

/** @type {(quantity: Quantity, settings: Settings) => number[]} */
export const limitsInForce = (quantity, settings) => /** @type {number[]} */ (limitsOf(quantity, settings).filter((limit) => limit !== null));

/**
 * Rounds a value for display, but never back inside a limit that it has crossed:
 * with a low limit of 90, a value of 89.7 alarms, and so shows as 89.
 * @param {number} value
 * @param {Quantity} quantity
 * @param {Settings | undefined} settings
 */
export function shown(value, quantity, settings) {
  if (!settings) return Math.round(value);
  const [low, high] = limitsOf(quantity, settings);
  const lows = [low, settings[`${quantity.prefix}_very_low`]];
  if (lows.includes(Math.ceil(value))) return Math.floor(value);
  return high === Math.floor(value) ? Math.ceil(value) : Math.round(value);
}
